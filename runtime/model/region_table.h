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

/// How much a page fault in a region reads.
enum class Granularity : uint8_t {
  SinglePage,
  ReadAround, ///< What the kernel chooses, as under plain paging.
  WholeBlock, ///< A huge page, and the kernel may read the next one too.
  ExactBlock, ///< A huge page and no more, while the engine does the looking ahead.
};

constexpr bool isInBlocks(Granularity granularity) {
  return granularity >= Granularity::WholeBlock;
}

/// All that is known of a range that is being paged. When a range is cut, both parts keep it all.
struct PagedRegion : Region {
  uintptr_t start = 0;        ///< Where the range began when it was added.
  uintptr_t scannedUntil = 0; ///< How far the first scan of its residency has come.
  unsigned sampledRounds = 0; ///< Of the sampler, in a row.

  // What the engine has learnt from hints.
  bool isReused = false; ///< A released block of it has been used again.
  Time lastPieceRequest;

  /// The reads that have lately been saved against plain paging; see Audit.
  ptrdiff_t gainBytes = 0;
  bool isLeftToKernel = false; ///< Nothing is predicted for it, and its sweeps release nothing.

  /// The engine chooses it, from `use`, and the store carries it out.
  Granularity granularity = Granularity::ReadAround;

  /// How the array is used; see GranularityChooser.
  struct Use {
    /// What the same uses would have cost at each granularity.
    struct Prices {
      Duration page{};
      Duration readAround{};
      Duration block{};
    };

    bool isRandom = false;              ///< The program itself has said so.
    size_t missedBytes = 0;             ///< Since the last trials.
    std::optional<Time> lastBlockFetch; ///< For a hint.
    std::optional<Time> lastPageFetch;
    std::optional<Granularity> instead; ///< Of blocks, where nothing hints.
    size_t trialSpans = 0;              ///< The misses that its trial has yet to see.
    std::optional<Granularity> before;  ///< What `instead` was before that trial.
    bool mayRevisit = false; ///< Before it, the program computed next to nothing for what it read.
    Prices prices;

    /// Whether the engine wants to know of each page that the program begins to use.
    bool isWatched() const {
      return instead == Granularity::SinglePage || (instead && trialSpans > 0);
    }
    bool wantsPages() const { return isRandom || instead == Granularity::SinglePage; }
    bool wantsBlocks() const { return !isRandom && !instead; }
  } use;

  /// What the store reaches it through.
  struct Handles {
    bool isNew = true; ///< The store has yet to see the region.
    Granularity advised = Granularity::ReadAround;
    bool readsHugePages = false;
    bool hasHadSmallPages = false;
    bool canBePredicted = true; ///< Its blocks can be fetched without mapping them.
    int descriptor = -1;
    int directDescriptor = -1;
    std::shared_ptr<const DeviceAttachment> attachment;
    std::shared_ptr<const SecondMapping> secondMapping; ///< Made for the first predicted fetch.
  } handles;

  bool mayBePredicted() const { return use.wantsBlocks() && !isLeftToKernel; }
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
