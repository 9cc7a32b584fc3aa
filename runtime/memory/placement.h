// Which memory stays ordinary, and which is paged.
#pragma once

#include "budget/budget.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

/// Smaller allocations and mappings are not worth a mapping of scratch each.
inline constexpr size_t LargeBytes = PAGEHINT_MIN_PAGED_BYTES;

/// The top of a stack stays in memory, so that the frames which are busiest take no faults.
inline constexpr size_t StackKeptBytes = 256 * KiB;

/// A mapping of its own is paged in whole huge pages, of which much may be waste. In an arena, what
/// must be zeroed would have to be touched.
inline bool isBetterPacked(size_t bytes, bool zeroed) {
  return !zeroed && alignUp(bytes, HugePageBytes) - bytes > bytes / 8;
}

/// How long to make a small allocation that holds `usable` and is resized to `bytes`. 0 if it can
/// stay as it is. One that grows a record at a time gets a little to spare, which pays for the
/// counting.
inline size_t resizedBytes(size_t usable, size_t bytes) {
  const size_t spare = std::min<size_t>(bytes / 16, 256);
  if (bytes <= usable)
    return usable - bytes <= spare ? 0 : bytes;
  return bytes - usable < spare && bytes + spare < LargeBytes ? bytes + spare : bytes;
}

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
  /// The part of that which is in no large range.
  size_t fixed(const Budget &budget) const { return taken(budget) - ordinaryBytes; }
};

/// Whether the program, with `moreBytes`, could do without scratch.
inline bool fits(const Footprint &footprint, size_t moreBytes, const Budget &budget) {
  // Mapped files can be paged as they are, and need only room to pass through.
  const size_t taken =
      footprint.taken(budget) + footprint.pagedBytes +
      std::min(footprint.fileBytes, tuning.roomToPageThrough.of(budget.capacityBytes));
  const size_t room = saturatingSub(budget.capacityBytes, budget.keptFreeBytes);
  return taken <= room && moreBytes <= room - taken;
}

/// The most ordinary memory that still leaves enough to page the rest through.
inline size_t ordinaryCeiling(const Budget &budget) {
  const size_t capacity = budget.capacityBytes;
  return capacity - std::max(tuning.roomToPageThrough.of(capacity),
                             std::min(tuning.leastRoomToPageThrough, capacity / 2));
}

/// How much may stay in large ordinary ranges in a program that does not fit.
inline size_t ordinaryAllowance(const Footprint &footprint, const Budget &budget) {
  return std::min(tuning.ordinaryArrays.of(budget.capacityBytes),
                  saturatingSub(ordinaryCeiling(budget), footprint.fixed(budget)));
}

/// What can become of the C library's heaps, which hold the small allocations.
enum class Heaps : uint8_t { Unmovable, Movable, Moved };

/// Whether small allocations may take `moreBytes` of ordinary memory. If they can never be moved,
/// they stop short of the limit even while the program fits.
inline bool hasRoomForSmall(const Footprint &footprint, size_t moreBytes, const Budget &budget,
                            Heaps heaps = Heaps::Unmovable) {
  // Moving them needs a little memory itself.
  const size_t ceiling =
      heaps == Heaps::Unmovable ? ordinaryCeiling(budget) : budget.capacityBytes / 16 * 15;
  if (fits(footprint, moreBytes, budget))
    return footprint.fixed(budget) + moreBytes <= ceiling;
  if (heaps == Heaps::Moved &&
      footprint.smallBytes + moreBytes > tuning.smallAfterMove.of(budget.capacityBytes))
    return false;
  return footprint.taken(budget) + moreBytes <= tuning.ordinaryWhilePaging.of(budget.capacityBytes);
}

/// How fast the program's threads could fill memory that they have not touched yet.
struct FillRate {
  size_t threads = 1;
  bool hasHugePages = false;

  size_t bytesPerMillisecond() const {
    return std::max<size_t>(threads, 1) *
           (hasHugePages ? tuning.hugeFillMebibytes : tuning.fillMebibytes) * MiB;
  }
  /// What they could fill before the monitor has noticed, and stopped them.
  size_t reactionBytes() const { return tuning.reactionMilliseconds * bytesPerMillisecond(); }
  /// Pages are copied on write one by one, and at half the rate at most.
  size_t copiedInReaction() const { return FillRate{threads}.reactionBytes() / 2; }
};

/// A program may have allocated more than fits, and be using little of it. This is how much it may
/// touch before it is paged. The rest of the capacity is what it could fill before that is noticed.
inline size_t overcommitThreshold(const Budget &budget, FillRate rate) {
  return saturatingSub(
      budget.capacityBytes,
      std::max(tuning.overcommitMargin.of(budget.capacityBytes), rate.reactionBytes()));
}

/// Under a small limit too little would be left, so paging starts as soon as too much is allocated.
inline bool mayOvercommit(const Budget &budget, FillRate rate) {
  const size_t threshold = overcommitThreshold(budget, rate);
  return threshold >= budget.capacityBytes / 2 && budget.ordinaryBytes < threshold;
}

inline bool mayCopyOnWrite(const Budget &budget, size_t threads) {
  return budget.ordinaryBytes + FillRate{threads}.copiedInReaction() +
             tuning.roomToPageThrough.of(budget.capacityBytes) <=
         budget.capacityBytes;
}

} // namespace pagehint
