#pragma once

#include "model/block_table.h"
#include "model/request.h"

#include <optional>

namespace pagehint {

/// Releases that wait for memory to run short, in one queue for each priority and tag.
///
/// The lowest priority goes first. Each queue gives up its latest block, which in a cyclic sweep is
/// the one needed last. Within a priority, the tags that are now releasing are served round-robin.
/// Serving the queues of earlier nests too would empty each before its nest came round again, so
/// they are spared while the others have anything to give. Where the next use is predicted, the
/// latest is the block whose use is furthest off, which is Belady's rule.
class ReleaseQueues {
public:
  struct Entry {
    Block block;
    Tag tag;
    unsigned priority;
    Tick due; ///< When its next use is predicted, or else when it was released.
  };

  /// Replaces any pending release of the block.
  void push(Block block, unsigned priority, Tag tag, Tick now, Tick reuseDistance = 0);
  /// Returns whether the block was pending.
  bool cancel(Block block);

  /// The block that should go next.
  std::optional<Entry> next(Tick now) const;
  /// The block that has waited longest.
  std::optional<Entry> oldest() const;
  /// Removes a block that next() or oldest() gave, and moves on to the next tag.
  void take(const Entry &entry);

  bool empty() const { return queues_.empty(); }

private:
  using Entries = std::multimap<Tick, Entry>; ///< By `due`.

  struct Queue {
    Tick lastRelease = 0;
    uint64_t lastServed = 0;
    Entries entries; ///< Never empty.
  };

  std::map<std::pair<unsigned, Tag>, Queue> queues_; ///< By priority, then tag.
  std::map<Block, Entries::iterator> positions_;
  uint64_t served_ = 0;
};

} // namespace pagehint
