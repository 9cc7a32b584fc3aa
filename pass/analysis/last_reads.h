#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"

namespace pagehint {

/// Adds to the plan's loops the arrays that they are the last to read before they are freed.
void findLastReads(Plan &plan, const Context &context);

} // namespace pagehint
