#pragma once

#include "engine/discarder.h"
#include "engine/write_back.h"

namespace pagehint {

/// Acts on releases, and frees memory when the budget or the prefetchers call for it.
class Reclaimer {
public:
  Reclaimer(Model &model, Dispatcher &dispatcher, Replacement &replacement, WriteBack &writeBack,
            Discarder &discarder)
      : model_(model), dispatcher_(dispatcher), replacement_(replacement), writeBack_(writeBack),
        discarder_(discarder) {}

  void release(ThreadIndex thread, const Request &request);

  /// Evicts until there is room for what the program waits for, and for what sweeps want ahead.
  void makeRoom(size_t neededBytes, size_t aheadBytes = 0);

  /// One small page keeps the kernel from reading a block as a huge one, and filling in the rest
  /// with small ones costs several times as much as starting afresh. Returns true if the block has
  /// such pages, which are then evicted.
  bool evictsSmallPagesOf(Block block);

  void noteRangePrefetch() { lastRangePrefetch_ = model_.now; }
  /// Whether blocks that nothing hints are evicted here, rather than left to the kernel.
  bool evictsUnhinted() const;

private:
  unsigned priorityOf(Block block, const Request &request, const Stream *stream);
  size_t headroomBytes() const;
  void evict(Block block);
  bool evictSpentPages();

  Model &model_;
  Dispatcher &dispatcher_;
  Replacement &replacement_;
  WriteBack &writeBack_;
  Discarder &discarder_;
  Time lastRangePrefetch_;
};

} // namespace pagehint
