#pragma once

#include "analysis/description.h"
#include "analysis/plan.h"

namespace pagehint {

/// Decides which loops hint which references, and makes a remark on each decision. The loops must
/// be in simplified form.
Plan makePlan(Description &description);

} // namespace pagehint
