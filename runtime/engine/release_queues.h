#pragma once

#include "model/block_table.h"
#include "model/request.h"

#include <list>
#include <map>
#include <optional>
#include <unordered_map>

namespace pagehint {

/// Releases that wait for memory to run short, in one queue per tag.
///
/// The lowest priority goes first. Within a priority the tags that are now releasing are served
/// round-robin, and the queues of earlier nests are spared while those have anything to give:
/// serving them too would empty each before its nest came round again. Each queue gives up its most
/// recent block, which in a cyclic sweep is the one needed last.
class ReleaseQueues {
public:
  struct Entry {
    Block block;
    Tag tag;
    unsigned priority;
    Tick releasedAt;
  };

  /// Replaces any pending release of the block.
  void push(Block block, unsigned priority, Tag tag, Tick now);

  /// Returns whether the block was pending.
  bool cancel(Block block);

  /// The block that should go next.
  std::optional<Entry> next(Tick now) const;

  /// A block from the run that has waited longest.
  std::optional<Entry> oldest() const;

  /// Removes a block that next() or oldest() gave, and moves on to the next tag.
  void take(const Entry &entry);

  /// The number of ranges that the pending blocks are coalesced into.
  size_t runCount() const { return runAt_.size(); }

private:
  struct Queue;

  /// Adjacent blocks that one tag released in succession.
  struct Run {
    BlockRange blocks;
    bool descending;
    Tick releasedAt;
    Queue *queue;
  };

  struct Queue {
    Tag tag = PAGEHINT_NO_TAG;
    unsigned priority = 0;
    Tick lastRelease = 0;
    uint64_t lastServed = 0;
    std::list<Run> runs; ///< Oldest first, and never empty.
  };

  using RunPosition = std::list<Run>::iterator;

  static Entry mostRecentOf(const Run &run);
  void insertRun(RunPosition before, const Run &run);
  void eraseRun(RunPosition run);

  std::map<std::pair<unsigned, Tag>, Queue> queues_; ///< By priority, then tag.
  std::map<Block, RunPosition> runAt_;               ///< By first block.
  uint64_t served_ = 0;
};

} // namespace pagehint
