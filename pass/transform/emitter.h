#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"

namespace pagehint {

/// Carries a plan out, which invalidates every analysis.
void emitPlan(const Plan &plan, const Context &context);

} // namespace pagehint
