#pragma once

#include "analysis/description.h"
#include "analysis/plan.h"

namespace pagehint {

/// Adds to the plan's loops the arrays that they are the last to read before they are freed.
void findLastReads(Plan &plan, Description &description);

} // namespace pagehint
