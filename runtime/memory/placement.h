#pragma once

#include "budget/budget.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

/// Smaller allocations and mappings are left to the C library and the kernel.
inline constexpr size_t LargeBytes = PAGEHINT_MIN_PAGED_BYTES;

/// The program's large allocations and mappings.
struct Footprint {
  size_t ordinaryBytes = 0;
  size_t scratchBytes = 0;
  size_t fileBytes = 0;
};

/// Whether the program, with `moreBytes`, could do without scratch.
inline bool fits(const Footprint &footprint, size_t moreBytes, const Budget &budget) {
  // Mapped files can be paged as they are, and need only room to pass through.
  const size_t taken = std::max(footprint.ordinaryBytes, budget.ordinaryBytes) +
                       footprint.scratchBytes +
                       std::min(footprint.fileBytes, budget.capacityBytes / 4);
  return taken <= budget.capacityBytes && moreBytes <= budget.capacityBytes - taken;
}

/// How much may stay ordinary memory in a program that does not fit. Some should: small arrays
/// tend to be the hot ones, and temporaries are far cheaper there.
inline size_t ordinaryAllowance(const Budget &budget) { return budget.capacityBytes / 4; }

} // namespace pagehint
