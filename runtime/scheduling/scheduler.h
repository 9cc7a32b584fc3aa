#pragma once

#include "scheduling/discardable_pages.h"
#include "scheduling/mirror.h"
#include "scheduling/operation.h"
#include "scheduling/replacement.h"
#include "support/mode.h"
#include "support/range_map.h"
#include "support/region.h"

#include <deque>
#include <set>

namespace pagehint {

/// Turns requests into operations that keep the resident blocks within the budget. It makes no
/// system call and reads no clock.
class Scheduler {
public:
  static constexpr size_t MostFetches = 8;
  static constexpr size_t MostWrites = 8; ///< Evictions and cleanings.

  Scheduler(Mode mode, BlockSize blockSize, BlockMap &map, Counters &counters,
            Discarding discarding = Discarding::On);

  void addRegion(AddressRange range, Backing backing, bool canDiscard = false);
  void removeRegion(AddressRange range);

  void setBudget(size_t bytes, bool kernelEnforces, bool hasNeighbours = false);
  /// Says that other processes are waiting for whatever is resident beyond the budget.
  void setShared(bool isShared) { isShared_ = isShared; }
  /// Says how much dirty data the kernel allows before it writes some itself.
  void setDirtyThreshold(size_t bytes) { dirtyThreshold_ = bytes; }
  /// Stands for the time that a fetch takes, until some have been timed.
  void expectLatency(Duration latency) { fetchLatency_ = latency; }
  /// Whether the blocks that nothing hints are evicted here. Unless they have a policy, a kernel
  /// that enforces the limit knows better which are in use, but would take a neighbour's pages too.
  bool evictsUnhinted() const;

  void handle(ThreadIndex thread, const Request &request, Time now);

  /// Corrects the record of a block. `predatesProgram` says that it was cached before it was
  /// mapped.
  void observe(Block block, size_t residentBytes, bool predatesProgram);

  // What sampling finds and asks.
  void noteUse(Block block);
  void noteWatched(Block block) { governor_.watched(block); }
  bool mayWatch(Block block) const;
  bool isRecorded(Block block) const { return ledger_.find(block) != nullptr; }
  bool isWhole(Block block) const { return isRecorded(block) && !ledger_.find(block)->isPartial; }

  Governor &governor() { return governor_; }
  Mirror &mirror() { return mirror_; }
  Journal &journal() { return journal_; }

  // Discarding: scheduler_discards.cpp. Ranges are whole pages. The program may rely on a page
  // again only when no drop of it is due, and no operation that discards it is running.
  void discard(DiscardCall call, AddressRange pages);
  void markDiscardable(AddressRange pages);
  void markNeeded(AddressRange pages);
  void flushDiscardable();
  /// Drops the contents once, and leaves no mark.
  void drop(AddressRange pages);
  /// The same, where that saves I/O, for pages that are about to be overwritten.
  void overwrite(AddressRange pages);
  bool hasDropsDue(AddressRange pages) const { return dueToDrop_.sizeWithin(pages) > 0; }
  std::vector<AddressRange> droppableParts(AddressRange range) const;

  /// The operations to start now. Each must be reported to completed().
  std::vector<Operation> schedule(Time now);

  void completed(const Operation &operation, Duration took);

  size_t dataBytes() const { return areas_.totalSize(); }
  size_t residentBytes() const { return ledger_.chargedBytes(); }
  size_t peakResidentBytes() const { return peakResidentBytes_; }
  size_t peakDirtyBytes() const { return peakDirtyBytes_; }

private:
  struct Area {
    Backing backing;
    bool canDiscard = false;
    bool isReadLast = false; ///< A sweep is reading it for the last time.
    bool reused = false;     ///< A released block of it has been used again.
    /// Releases of it that are still to go at once, after a scatter.
    Block blocksNotToKeep = 0;
    Time lastPieces; ///< When part of a block of it was last asked for.
    Time lastPageFetch;
  };

  /// Hand-written prefetches that are still to be started.
  struct Wish {
    BlockRange blocks;
    bool descending;
    bool write;
    Tag tag;
  };

  struct PieceWish {
    Pieces pieces;
    bool write = false;
    Tag tag = PAGEHINT_NO_TAG;
    size_t doneBytes = 0; ///< Of the first piece.
  };

  // Parts of blocks: scheduler_pieces.cpp.
  void wishForPieces(const Request &request, Time now);
  size_t servePieces();
  bool claimPages(Block block, AddressRange pages, bool write, Tag tag);
  void fetchPages(AddressRange pages, Area &area, bool write);
  Operation *openBatch();
  void markSpent(const Pieces &pieces);
  bool isInPieces(Block block);
  bool trim();
  bool isLeftOverFromPieces(Block block, const Ledger::Entry &entry);
  bool wantsHugePage(Block block, const Ledger::Entry &entry);
  bool isSpoiledByPieces(Block block);
  void expectScatterAgain(Block block);
  void doomLeftOversBeside(Block block);

  // Discarding: scheduler_discards.cpp.
  void endLastRead(BlockRange blocks);
  void flush(Block block);
  std::vector<AddressRange> takeDiscards(Block block);
  bool preflush();
  void serveDrops();
  void completeDrop(AddressRange range);

  // Requests: scheduler_requests.cpp.
  void record(ThreadIndex thread, const Request &request);
  void advance(ThreadIndex thread, const Request &request, Time now);
  void prefetch(const Request &request);
  void release(ThreadIndex thread, const Request &request);
  unsigned priorityOf(Block block, const Request &request, const Stream *stream);

  // Operations: scheduler.cpp.
  size_t serveStreams();
  Block mostDistance(Block streams) const;
  size_t serveWishes();
  bool claim(const Stream::Need &need, bool write, Tag tag);
  bool mayPopulateWritable(const Stream::Need &need);
  size_t headroomBytes() const;
  void makeRoom(size_t neededBytes, size_t aheadBytes = 0);
  void writeBehind();
  void start(Operation::Kind kind, Block block);

  void record(TraceEvent::Kind kind, Block block, bool write = false, uint64_t amount = 0,
              Tag tag = PAGEHINT_NO_TAG) {
    journal_.add({kind, write, static_cast<Page>(block), amount, tag});
  }
  Area *areaOf(Block block);
  size_t bytesOf(Block block) const { return areas_.sizeWithin(blockSize_.addresses(block)); }
  Block budgetBlocks() const { return static_cast<Block>(budgetBytes_ / blockSize_.bytes()); }
  void resize();

  Mode mode_;
  Discarding discarding_;
  BlockSize blockSize_;
  BlockMap &map_;
  Counters &counters_;
  RangeMap<Area> areas_;
  Ledger ledger_;
  StreamTable streams_;
  Journal journal_;
  Governor governor_;
  Replacement replacement_;
  Mirror mirror_{blockSize_};
  std::deque<Wish> wishes_;
  std::deque<PieceWish> pieces_;
  std::optional<Time> lastPieces_;
  std::deque<Block> releasedDirty_;
  DiscardablePages discardable_{blockSize_};
  std::set<Block> unflushed_; ///< Blocks whose discardable pages are resident.
  RangeMap<bool> dueToDrop_;
  std::vector<Operation> started_;

  Time now_;
  Time lastWish_;
  size_t budgetBytes_ = 0;
  size_t dirtyThreshold_ = SIZE_MAX;
  bool kernelEnforces_ = false;
  bool hasNeighbours_ = false;
  bool isShared_ = false;
  std::optional<Time> lastUnhinted_; ///< When a block last turned up without a hint.
  size_t fetches_ = 0;
  size_t writes_ = 0;
  size_t displacements_ = 0;
  /// Memory to keep free, so that a fetch need not wait for an eviction.
  size_t headroomBytes_ = 0;
  Duration fetchLatency_ = std::chrono::milliseconds(1);
  size_t peakResidentBytes_ = 0;
  size_t peakDirtyBytes_ = 0;
};

} // namespace pagehint
