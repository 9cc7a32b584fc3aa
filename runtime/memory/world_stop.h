#pragma once

#include "memory/paged_regions.h"

namespace pagehint {

/// Moving memory loses any store that is made between the copy of a page and its remapping. This
/// runs such work while no other thread can store. It is not thread-safe.
class WorldStop {
public:
  explicit WorldStop(PagedRegions &pagedRegions) : pagedRegions_(pagedRegions) {}

  /// Until this is called no thread is ever stopped.
  void allow() { isPossible_.reset(); }
  /// The first call tries it.
  bool isPossible();

  /// Runs `work` on another stack, with all other threads stopped. Returns false if they cannot be.
  /// `work` may allocate, but must call neither malloc nor anything that takes the pager's lock.
  bool run(const std::function<void()> &work);
  /// The same, but threads that cannot be stopped may instead be asleep until this one wakes them.
  bool runOrAwaitIdle(const std::function<void()> &work);

  /// For `work` to ask.
  bool hasStoppedThreads() const { return hasStopped_; }

private:
  PagedRegions &pagedRegions_;
  std::optional<bool> isPossible_ = false;
  bool hasStopped_ = false;
};

} // namespace pagehint
