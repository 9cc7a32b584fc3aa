#pragma once

#include "model/block_table.h"
#include "model/costs.h"
#include "model/event.h"
#include "model/shadow_cache.h"
#include "model/stream_table.h"
#include "model/thrashing.h"
#include "support/counters.h"
#include "support/mode.h"

namespace pagehint {

/// How much memory paged data may take just now, and how strictly.
struct PagingBudget {
  size_t bytes = 0;
  /// The kernel reclaims at the limit, whatever the runtime does.
  bool kernelEnforces = true;
  /// Other processes have page cache that the kernel would then take too.
  bool hasNeighbours = false;
  /// Peers are waiting for whatever is resident beyond `cacheBytes`.
  bool isShared = false;
  /// With more dirty data than this, the kernel writes some itself.
  size_t dirtyBytes = SIZE_MAX;
  /// All the room that the kernel has for the process's page cache.
  size_t cacheBytes = SIZE_MAX;
};

/// What is known of a process's paged memory. Only the engine changes its blocks and streams.
/// Sources and stores read those, and keep their own notes in its regions. It makes no system call
/// and reads no clock.
struct Model {
  const BlockSize blockSize;
  BlockMap &map;
  const Mode mode = Mode::Buffered;
  const Discarding discarding = Discarding::On;
  RegionTable regions;
  BlockTable blocks{map};
  StreamTable streams;
  ShadowCache shadowCache{blockSize, regions};
  PagingBudget budget;
  bool hasPolicy = false;         ///< The user has chosen one, and it has not been revoked.
  bool hasNewGranularity = false; ///< The store has yet to follow a change in some region's.
  /// A source has planned what is in memory, as a tiled call does. It hints all that it uses, and
  /// means each release. So nothing is predicted, and nothing is left to the kernel.
  bool followsPlan = false;
  /// All that is in use would fit, but for the unused parts of a few blocks.
  bool fitsOnlyInPages = false;
  Time now; ///< When the engine last made its decisions.
  /// The disk's time for each huge page that it reads, as a moving average.
  Duration timePerRead{};
  Time lastPieceRequest;
  Time lastHintedPieces;
  Time lastUnhinted; ///< When a block was last brought in, or found to be used, without a hint.
  Counters counters;
  Costs costs;
  ThrashingWatch thrashing;
  Journal journal;

  size_t dataBytes() const { return regions.totalSize(); }
  Block dataBlocks() const { return static_cast<Block>(dataBytes() / blockSize.bytes()); }
  Block budgetBlocks() const { return static_cast<Block>(budget.bytes / blockSize.bytes()); }
  /// A block at the end of a region is shorter than the others.
  size_t bytesOf(Block block) const { return regions.sizeWithin(blockSize.addresses(block)); }

  /// The first of the block's regions, or null if it has none.
  RegionTable::Entry *regionOf(Block block) { return regions.find(blockSize.addresses(block)); }
  bool hasRecentPieces() const { return now - lastPieceRequest < tuning.requestLifetime; }

  bool readsAreSlow() const { return timePerRead >= tuning.slowRead; }

  /// Whether the block's array is now being fetched in pieces.
  bool isInPieces(Block block) {
    const PagedRegion &region = regionOf(block)->value;
    return region.use.wantsPages() || now - region.lastPieceRequest <= tuning.smallPagesLifetime;
  }

  bool isWhole(Block block) const {
    return blocks.find(block) != nullptr && !blocks.at(block).isPartial;
  }
  /// Resident, with no operation running, and in no sweep's window.
  bool isEvictable(Block block) const {
    const BlockTable::Entry *entry = blocks.find(block);
    return entry != nullptr && entry->isIdle() && entry->pageFetches == 0 &&
           !streams.protects(block);
  }

  void noteUseForThrashing(Block block) {
    regions.forEach(blockSize.addresses(block),
                    [&](AddressRange part, const Region &) { thrashing.noteUse(part); });
  }

  void recordFetch(Block block, bool write, size_t bytes, Tag tag) {
    record(TraceEvent::Kind::Fetch, block, write, bytes, tag);
    counters.add(tag == PredictionTag ? Counter::BytesFetchedByPrediction
                                      : Counter::BytesFetchedByHints,
                 bytes);
    noteUseForThrashing(block);
    Costs::OfArray &array = costs.ofArray(blockSize.addresses(block));
    (tag == PredictionTag ? array.predictedBytes : array.hintedBytes) += bytes;
    if (tag != PredictionTag)
      costs.ofTag(tag).hintedBytes += bytes;
  }

  void record(TraceEvent::Kind kind, Block block, bool write = false, uint64_t amount = 0,
              uint64_t detail = 0) {
    journal.add({kind, write, static_cast<Page>(block), amount, detail});
  }
};

/// How a source tells the engine what has happened without it.
class Observer {
public:
  virtual ~Observer() = default;

  /// `predatesProgram` says that the block was cached before it was mapped.
  virtual void observeResidency(Block block, size_t residentBytes, bool predatesProgram) = 0;
  /// The program has touched the block. Returns whether that is news: no hint had announced it.
  virtual bool observeUse(Block block) = 0;
  /// The program has begun to use these pages of a block whose array has small ones.
  virtual void observePages(Block block, const PageSet &pages) = 0;
  /// The program is storing to a huge page that is left over in such an array.
  virtual void observeStoreToHuge(Block block) = 0;
  /// The block's page-table entries were dropped, so the program's next touch will show.
  virtual void observeUnmapped(Block block) = 0;
};

} // namespace pagehint
