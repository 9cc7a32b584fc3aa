#pragma once

#include "support/blocks.h"
#include "support/range_map.h"
#include "support/region.h"

#include <array>
#include <memory>
#include <optional>

namespace pagehint {

struct DeviceAttachment;
class SecondMapping;

/// All that is known of a range that is being paged. When a range is cut, both parts keep it all.
struct PagedRegion : Region {
  uintptr_t start = 0;        ///< Where the range began when it was added.
  uintptr_t scannedUntil = 0; ///< How far the first scan of its residency has come.

  // What the engine has learnt from hints.
  bool isReused = false; ///< A released block of it has been used again.
  Time lastPieceRequest;

  /// What has been learnt from the accesses that nothing hints.
  struct Use {
    bool isSparse = false;      ///< The program uses little of each block.
    size_t missedBytes = 0;     ///< Brought in lately.
    Time lastSweep;             ///< That was seen while it had small pages.
    bool canBePredicted = true; ///< The store can fetch its blocks without mapping them.
  } use;

  /// How the kernel has been told to treat faults in it; see FaultAdvice.
  struct Advice {
    bool readsHugePages = false;
    bool hasHadSmallPages = false;
    bool isScattered = false;
    bool isSwept = false;     ///< By hints, in the last measuring interval.
    bool isRandom = false;    ///< The program itself has said so.
    bool readsAround = false; ///< While it has small pages.
    unsigned blocksSinceReview = 0;
    std::optional<Time> lastPageFetch; ///< Set while faults read only their own page.
    std::optional<Time> lastFetch;     ///< Set while faults read only their own block.
  } advice;

  /// What the store reaches it through.
  struct Handles {
    bool isNew = true; ///< The store has yet to see the region.
    int descriptor = -1;
    int directDescriptor = -1;
    std::shared_ptr<const DeviceAttachment> attachment;
    std::shared_ptr<const SecondMapping> secondMapping; ///< Made for the first predicted fetch.
  } handles;
};

using RegionTable = RangeMap<PagedRegion>;

/// Goes round the regions that are wanted: returns the slice at `cursor`, and moves that past it.
template <typename Predicate>
AddressRange nextSlice(RegionTable &regions, uintptr_t &cursor, size_t bytes, Predicate isWanted) {
  const auto matches = [&](const RegionTable::Entry &entry) { return isWanted(entry.value); };
  const RegionTable::Entry *next = regions.firstWhere(cursor, matches);
  if (next == nullptr && (next = regions.firstWhere(cursor = 0, matches)) == nullptr)
    return {};
  const AddressRange slice = firstSliceOf(next->range.intersect({cursor, UINTPTR_MAX}), bytes);
  cursor = slice.end;
  return slice;
}

} // namespace pagehint
