#pragma once

#include "scheduling/governor.h"
#include "scheduling/reuse_history.h"
#include "scheduling/stream_table.h"
#include "support/counters.h"

namespace pagehint {

/// Decides which resident block goes next.
class Replacement {
public:
  Replacement(Ledger &ledger, const StreamTable &streams, Governor &governor, Counters &counters)
      : ledger_(ledger), streams_(streams), governor_(governor), counters_(counters) {}

  void setSizes(size_t dataBlocks, size_t budgetBlocks);

  /// Takes a recorded block back into use. Returns whether it is known to have been released.
  bool hold(Block block, bool isFetched = false);

  /// Records a block that turned up without a hint.
  void admit(Block block, Ledger::Standing standing);

  void release(Block block, unsigned priority, Tag tag);

  /// Takes a block out of its queue, as one that is about to go.
  void doom(Block block);

  /// Drops the record of a block that is no longer resident.
  void remove(Block block);

  /// Drops the records and the history of blocks that are no longer mapped.
  void forget(BlockRange blocks);

  bool hasSeenReuse(Tag tag) const { return history_.reuseDistance(tag).has_value(); }

  bool keepsAnyForReuse() const { return queues_.runCount() > 0; }

  /// Whether every held block that could go was asked for so lately that it may well be in use.
  bool holdsOnlyRecent() const;

  /// A block that was released with priority 0.
  std::optional<Block> doomed() const { return firstIdle(ledger_.doomed()); }

  /// Takes the block that will be missed least. One that was never released is taken only if
  /// `mayTakeHeld`.
  std::optional<Block> takeVictim(bool mayTakeHeld);

private:
  std::optional<Block> firstIdle(const Ledger::Order &order) const;
  bool isIdle(Block block) const;
  bool isFree(Block block) const { return isIdle(block) && !streams_.protects(block); }
  void setStanding(Block block, Ledger::Standing standing);
  std::optional<Block> heldVictim();
  bool isOverdue(const ReleaseQueues::Entry &entry) const;
  bool isStale(Block held) const;

  Ledger &ledger_;
  const StreamTable &streams_;
  Governor &governor_;
  Counters &counters_;
  ReleaseQueues queues_;
  ReuseHistory history_;
  Tick now_ = 0;
  Tag lastTag_ = PAGEHINT_NO_TAG;
  size_t dataBlocks_ = 0;
  size_t budgetBlocks_ = 0;
};

} // namespace pagehint
