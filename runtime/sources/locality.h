#pragma once

#include "model/tuning.h"

namespace pagehint {

/// See pagehint_plan_reuse. Reuse that memory can hold outranks all reuse that it cannot, and
/// within each class a deeper loop outranks a shallower one.
inline unsigned withLocality(unsigned priority, unsigned depth, size_t footprint, size_t budget) {
  constexpr unsigned LevelsPerClass = 16;
  if (footprint > tuning.reuseThatFits.of(budget))
    return priority;
  return priority | 1U << (LevelsPerClass + std::min(depth, LevelsPerClass - 1));
}

} // namespace pagehint
