#pragma once

#include "engine/dispatcher.h"

#include <deque>
#include <functional>

namespace pagehint {

/// Bounds the dirty data. The kernel cannot reclaim dirty pages in a hurry. It would write its own
/// excess too, but blocks that are in use along with the rest.
class WriteBack {
public:
  WriteBack(Model &model, Dispatcher &dispatcher) : model_(model), dispatcher_(dispatcher) {}

  /// A dirty block has been released, and is being kept for reuse.
  void add(Block block) { candidates_.push_back(block); }

  /// Whether a writer has outrun the disk, and must wait before it dirties so much more.
  bool throttles(size_t bytes) const {
    return dispatcher_.isWriting() &&
           model_.blocks.dirtyBytes() + bytes > tuning.mostDirty.of(model_.budget.bytes);
  }

  /// Blocks that stay resident are usually written again, so only the excess is written, and the
  /// latest first: those will be evicted first.
  void run(const std::function<bool(Block)> &isWorthWriting) {
    const size_t allowed =
        std::min(tuning.writeBackAbove.of(model_.budget.bytes), model_.budget.dirtyBytes);
    for (; !candidates_.empty() && dispatcher_.canWrite() && model_.blocks.dirtyBytes() > allowed;
         candidates_.pop_back()) {
      const Block block = candidates_.back();
      const BlockTable::Entry *entry = model_.blocks.find(block);
      if (entry != nullptr && entry->isDirty && entry->state == BlockState::Released &&
          entry->isIdle() && isWorthWriting(block))
        dispatcher_.start(Operation::Kind::WriteBack, block);
    }
    while (std::ssize(candidates_) > model_.budgetBlocks())
      candidates_.pop_front();
  }

private:
  Model &model_;
  Dispatcher &dispatcher_;
  std::deque<Block> candidates_;
};

} // namespace pagehint
