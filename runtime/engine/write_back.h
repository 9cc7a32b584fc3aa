#pragma once

#include "engine/dispatcher.h"
#include "engine/replacement.h"

#include <deque>
#include <functional>

namespace pagehint {

/// Bounds the dirty data. The kernel cannot reclaim dirty pages in a hurry. It would write its own
/// excess too, but blocks that are in use along with the rest.
class WriteBack {
public:
  WriteBack(Model &model, Dispatcher &dispatcher, const Replacement &replacement)
      : model_(model), dispatcher_(dispatcher), replacement_(replacement) {}

  /// A dirty block has been released, and is being kept for reuse.
  void add(Block block, Tag tag) {
    candidates_.push_back({block, tag, model_.blocks.at(block).since});
  }

  /// Whether a writer has outrun the disk, and must wait before it dirties so much more.
  bool throttles(size_t bytes) const {
    return dispatcher_.isWriting() &&
           model_.blocks.dirtyBytes() + bytes > tuning.mostDirty.of(model_.budget.bytes);
  }

  /// Blocks that stay resident are usually written again, so only the excess is written. It goes in
  /// the order of eviction: what has waited in vain, and then the latest.
  void run(const std::function<bool(Block)> &isWorthWriting) {
    const size_t allowed =
        std::min(tuning.writeBackAbove.of(model_.budget.bytes), model_.budget.dirtyBytes);
    while (!candidates_.empty() && dispatcher_.canWrite() && model_.blocks.dirtyBytes() > allowed) {
      const Candidate oldest = candidates_.front();
      const bool takesOldest =
          isOutdated(oldest) || replacement_.isOverdue(oldest.since, oldest.tag);
      const Candidate next = takesOldest ? oldest : candidates_.back();
      takesOldest ? candidates_.pop_front() : candidates_.pop_back();
      if (!isOutdated(next) && model_.blocks.at(next.block).isIdle() && isWorthWriting(next.block))
        dispatcher_.start(Operation::Kind::WriteBack, next.block);
    }
    if (std::ssize(candidates_) > 2 * model_.budgetBlocks())
      std::erase_if(candidates_, [&](const Candidate &one) { return isOutdated(one); });
  }

private:
  struct Candidate {
    Block block;
    Tag tag;
    Tick since;
  };

  bool isOutdated(const Candidate &candidate) const {
    const BlockTable::Entry *entry = model_.blocks.find(candidate.block);
    return entry == nullptr || !entry->isDirty || entry->state != BlockState::Released ||
           entry->since != candidate.since;
  }

  Model &model_;
  Dispatcher &dispatcher_;
  const Replacement &replacement_;
  std::deque<Candidate> candidates_;
};

} // namespace pagehint
