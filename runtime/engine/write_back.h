#pragma once

#include "engine/dispatcher.h"
#include "engine/replacement.h"

#include <functional>

namespace pagehint {

/// Bounds the dirty data. The kernel cannot reclaim dirty pages in a hurry. It would write its own
/// excess too, but blocks that are in use along with the rest.
class WriteBack {
public:
  WriteBack(Model &model, Dispatcher &dispatcher, const Replacement &replacement)
      : model_(model), dispatcher_(dispatcher), replacement_(replacement) {}

  /// A dirty block has been released, and is being kept for reuse.
  void add(const ReleaseQueues::Entry &entry) { candidates_.push(entry); }

  /// Whether a writer has outrun the disk, and must wait before it dirties so much more.
  bool throttles(size_t bytes) const {
    return dispatcher_.isWriting() &&
           model_.blocks.dirtyBytes() + bytes > tuning.mostDirty.of(model_.budget.bytes);
  }

  /// Blocks that stay resident are usually written again, so only the excess is written. It goes in
  /// the order of eviction: what has waited in vain, and then what is needed last.
  void run(const std::function<bool(Block)> &isWorthWriting) {
    const size_t allowed =
        std::min(tuning.writeBackAbove.of(model_.budget.bytes), model_.budget.dirtyBytes);
    while (const std::optional<ReleaseQueues::Entry> oldest = candidates_.oldest()) {
      if (isOutdated(oldest->block)) {
        candidates_.cancel(oldest->block);
        continue;
      }
      if (!dispatcher_.canWrite() || model_.blocks.dirtyBytes() <= allowed)
        return;
      const Block next = replacement_.isOverdue(*oldest)
                             ? oldest->block
                             : candidates_.next().value_or(*oldest).block;
      candidates_.cancel(next);
      if (!isOutdated(next) && model_.blocks.at(next).isIdle() && isWorthWriting(next))
        dispatcher_.start(Operation::Kind::WriteBack, next);
    }
  }

  /// The block is no longer resident.
  void forget(Block block) { candidates_.cancel(block); }

private:
  bool isOutdated(Block block) const {
    const BlockTable::Entry *entry = model_.blocks.find(block);
    return entry == nullptr || !entry->isDirty || entry->state != BlockState::Released;
  }

  Model &model_;
  Dispatcher &dispatcher_;
  const Replacement &replacement_;
  ReleaseQueues candidates_;
};

} // namespace pagehint
