#pragma once

#include "engine/policy_router.h"
#include "engine/reuse_history.h"

namespace pagehint {

/// Keeps the resident blocks in the order in which they should go. Every change of a block's state
/// comes through here. A new rule for choosing victims belongs in takeVictim().
class Replacement {
public:
  Replacement(Model &model, PolicyRouter &policies) : model_(model), policies_(policies) {}

  /// The regions have changed.
  void resize() { history_.setDataBlocks(model_.dataBlocks()); }

  /// Takes a block into use. Returns whether it is known to have been released before.
  bool activate(Block block, bool isFetched = false);
  /// Records a block that has turned up without a hint.
  void admit(Block block, BlockState state);
  /// With priority 0 the block becomes a victim, and with any other it waits in a queue.
  /// Fills in the entry's times, but for the distance of a prediction, and returns it.
  ReleaseQueues::Entry release(ReleaseQueues::Entry entry);
  void makeVictim(Block block);
  /// Drops the entry of a block that is no longer resident.
  void remove(Block block);
  /// Drops the entries and the history of blocks that are no longer mapped.
  void forget(BlockRange blocks);

  /// A block that is a victim already, and can go now.
  std::optional<Block> firstVictim() const { return firstEvictable(model_.blocks.victims()); }
  /// Chooses the block that will be missed least. It is an active one only if `mayTakeActive`.
  /// Returns nothing if there is none, or if an operation on it must end first.
  std::optional<Block> takeVictim(bool mayTakeActive);

  /// Whether a released block should have been used again by now.
  bool isOverdue(const ReleaseQueues::Entry &entry) const;

  bool keepsAnyForReuse() const { return !queues_.empty(); }
  /// Whether even the oldest active block was asked for so lately that it may well be in use.
  bool hasOnlyRecentlyUsed() const;

private:
  std::optional<Block> firstEvictable(const BlockTable::List &list) const;
  Tick reuseDistanceOf(Tag tag) const {
    return history_.reuseDistance(tag).value_or(model_.dataBlocks());
  }
  void setState(Block block, BlockState state);
  bool hasWaitedInVain(Tick since, Tick reuseDistance) const;

  Model &model_;
  PolicyRouter &policies_;
  ReleaseQueues queues_;
  ReuseHistory history_;
  Tick now_ = 0;
  Tag lastTag_ = PAGEHINT_NO_TAG;
};

} // namespace pagehint
