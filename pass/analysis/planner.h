#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"

namespace pagehint {

/// Decides which loops hint which references, and makes a remark on each decision. The loops must
/// be in simplified form.
Plan makePlan(const Context &context);

} // namespace pagehint
