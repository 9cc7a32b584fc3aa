#pragma once

#include "model/block_table.h"
#include "model/request.h"

#include <optional>
#include <set>

namespace pagehint {

/// Releases that wait for memory to run short, in one queue for each kind of release.
///
/// The lowest priority goes first. Within that, the queue whose next use is furthest off gives up a
/// block, which is Belady's rule. If that were its latest, a repeated sweep would find all its
/// misses in one stretch, and leave the disk idle for the rest. So a queue gives up its blocks in a
/// fixed order that spreads them evenly, and keeps as many.
class ReleaseQueues {
public:
  struct Entry {
    Block block;
    Tag tag;
    unsigned priority;
    Tick released;
    Tick distance; ///< From then until its next use, as far as that is known.
    bool isDirty;
    bool isLeading; ///< A sweep starts with it, when nothing has had time to fetch it.
  };

  /// Replaces any pending release of the block.
  void push(const Entry &entry);
  /// Returns whether the block was pending.
  bool cancel(Block block);

  /// The block that should go next.
  std::optional<Entry> next() const;
  /// The block that was released first, or if predicted, that is due first.
  std::optional<Entry> oldest() const;

  bool empty() const { return entries_.empty(); }

private:
  struct Kind {
    unsigned priority;
    Tag tag;
    bool isDirty;
    int distanceBits; ///< Predictions share a tag, and are told apart by this.

    auto operator<=>(const Kind &) const = default;
  };

  struct Queue {
    Tick nextUse = 0;                           ///< Of its latest release.
    std::set<std::pair<uint32_t, Block>> order; ///< Never empty.
  };

  static Kind kindOf(const Entry &entry);

  std::map<Block, Entry> entries_;
  std::map<Kind, Queue> queues_;
  std::set<std::pair<Tick, Block>> byAge_;
};

} // namespace pagehint
