#pragma once

#include "sources/filter.h"

#include <algorithm>

namespace pagehint {

/// What one program thread uses to reach the engine.
struct Channel {
  Channel(BlockSize blockSize, const BlockMap &map) : filter(blockSize, map, queue, counters) {}

  RequestQueue queue;
  Counters counters;
  Filter filter;
  std::atomic<bool> inUse = true;
};

/// A channel for each thread that hints. Channels are reused and never freed.
class Channels {
public:
  static constexpr size_t MostThreads = 1024;

  /// Channels take a small part of `capacityBytes` at most. The hints of further threads are
  /// ignored.
  Channels(BlockSize blockSize, const BlockMap &map, size_t capacityBytes)
      : blockSize_(blockSize), map_(map),
        mostCount_(std::clamp<size_t>(capacityBytes / 32 / sizeof(Channel), 8, MostThreads)) {}

  /// Takes no lock and does not call malloc, because a signal handler may be the first to hint.
  Channel *acquire();
  static void release(Channel &channel);

  /// The budget, shared among the threads that are hinting.
  size_t budgetPerThread() const { return budgetPerThread_.load(std::memory_order_relaxed); }
  size_t budget() const { return budget_.load(std::memory_order_relaxed); }
  void setBudget(size_t bytes, size_t threads) {
    budget_ = bytes;
    budgetPerThread_ = bytes / std::max<size_t>(threads, 1);
  }

  /// With more dirty data than this, the kernel writes some itself.
  size_t dirtyBudget() const { return dirtyBudget_; }
  void setDirtyBudget(size_t bytes) { dirtyBudget_ = bytes; }

  bool readsAreSlow() const { return readsAreSlow_; }
  void setReadsAreSlow(bool areSlow) { readsAreSlow_ = areSlow; }

  /// That of a hint for which a thread is waiting, or PAGEHINT_NO_TAG.
  std::atomic<Tag> awaitedTag = PAGEHINT_NO_TAG;
  /// The calls that are running in tiles. They are hinted, however long they stay silent.
  std::atomic<size_t> tiledCalls = 0;

  template <typename Visit>
  void forEach(Visit visit) const {
    for (unsigned index = 0; index < std::min(count_.load(), mostCount_); ++index)
      if (Channel *channel = channels_[index].load())
        visit(index, *channel);
  }

private:
  BlockSize blockSize_;
  const BlockMap &map_;
  const size_t mostCount_;
  std::atomic<size_t> count_ = 0;
  std::atomic<size_t> budget_ = 0;
  std::atomic<size_t> budgetPerThread_ = 0;
  std::atomic<size_t> dirtyBudget_ = 0;
  std::atomic<bool> readsAreSlow_ = false;
  std::array<std::atomic<Channel *>, MostThreads> channels_{};
};

} // namespace pagehint
