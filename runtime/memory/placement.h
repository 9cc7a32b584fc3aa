// Which memory stays ordinary, and which is paged.
#pragma once

#include "budget/budget.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

/// Smaller allocations and mappings are not worth a mapping of scratch each.
inline constexpr size_t LargeBytes = PAGEHINT_MIN_PAGED_BYTES;

/// What the program has allocated and mapped, touched or not.
struct Footprint {
  size_t ordinaryBytes = 0; ///< In large ranges.
  size_t pagedBytes = 0;    ///< On scratch or swap.
  size_t fileBytes = 0;
  size_t smallBytes = 0; ///< Small allocations in ordinary memory.

  /// All ordinary memory, which stacks and the like may make more than was counted.
  size_t taken(const Budget &budget) const {
    return std::max(ordinaryBytes + smallBytes, budget.ordinaryBytes);
  }
  /// The part of that which can never be paged.
  size_t fixed(const Budget &budget) const { return taken(budget) - ordinaryBytes; }
};

/// Whether the program, with `moreBytes`, could do without scratch.
inline bool fits(const Footprint &footprint, size_t moreBytes, const Budget &budget) {
  // Mapped files can be paged as they are, and need only room to pass through.
  const size_t taken = footprint.taken(budget) + footprint.pagedBytes +
                       std::min(footprint.fileBytes, budget.capacityBytes / 4);
  const size_t room = saturatingSub(budget.capacityBytes, budget.keptFreeBytes);
  return taken <= room && moreBytes <= room - taken;
}

/// The most ordinary memory that still leaves enough to page the rest through.
inline size_t ordinaryCeiling(const Budget &budget) {
  const size_t capacity = budget.capacityBytes;
  return capacity - std::max(capacity / 4, std::min(32 * MiB, capacity / 2));
}

/// How much may stay in large ordinary ranges in a program that does not fit. Some should: small
/// arrays tend to be the hot ones, and temporaries are far cheaper there.
inline size_t ordinaryAllowance(const Footprint &footprint, const Budget &budget) {
  return std::min(budget.capacityBytes / 4,
                  saturatingSub(ordinaryCeiling(budget), footprint.fixed(budget)));
}

/// Whether small allocations may take `moreBytes` of ordinary memory. They can never be moved, so
/// they stop short of the limit even while the program fits.
inline bool hasRoomForSmall(const Footprint &footprint, size_t moreBytes, const Budget &budget) {
  if (fits(footprint, moreBytes, budget))
    return footprint.fixed(budget) + moreBytes <= ordinaryCeiling(budget);
  return footprint.taken(budget) + moreBytes <= budget.capacityBytes / 2;
}

} // namespace pagehint
