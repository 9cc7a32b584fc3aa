#pragma once

#include "support/blocks.h"
#include "support/mutex.h"

#include <array>
#include <atomic>
#include <memory>
#include <set>

namespace pagehint {

/// Small allocations in paged arenas, each of which Boost.Interprocess's best-fit allocator
/// manages. Any thread may use it, and it calls nothing else of the runtime's.
class SmallHeap {
public:
  /// Arenas lie on multiples of their size.
  static constexpr size_t ArenaBytes = 64 * MiB;
  /// The largest size, and the largest alignment.
  static constexpr size_t LargestBytes = ArenaBytes / 8;

  /// Null if no memory can be mapped.
  static std::unique_ptr<SmallHeap> create();

  bool owns(const void *pointer) const {
    return ownerOf(pointer).load(std::memory_order_relaxed) != 0;
  }
  /// Null if another arena is needed.
  void *allocate(size_t bytes, size_t alignment);
  /// Takes a new arena, and allocates from it.
  void *allocateFromNew(AddressRange arena, size_t bytes, size_t alignment);
  /// Returns the arena if that leaves it empty, and it is no longer the heap's.
  AddressRange deallocate(void *pointer);
  /// Returns whether the allocation now holds `bytes`.
  bool growInPlace(void *pointer, size_t bytes);
  size_t usableSize(const void *pointer);

  // For fork. The analysis cannot follow a loop over locks.
  void lock() NO_THREAD_SAFETY_ANALYSIS;
  void unlock() NO_THREAD_SAFETY_ANALYSIS;

private:
  /// Threads are dealt out among these, which also keeps each one's data together.
  struct Shard {
    Mutex mutex;
    uintptr_t current GUARDED_BY(mutex) = 0;
    /// The other arenas that have had enough freed to be worth a try.
    std::set<uintptr_t> roomy GUARDED_BY(mutex);
  };
  static constexpr size_t ShardCount = 8;
  static constexpr size_t MostArenas = AddressLimit / ArenaBytes;

  using OwnerTable = std::array<uint8_t, MostArenas>;

  explicit SmallHeap(OwnerTable *owners);

  /// The number of the arena's shard plus one, or 0.
  std::atomic_ref<uint8_t> ownerOf(const void *pointer) const {
    return std::atomic_ref((*owners_)[addressOf(pointer) / ArenaBytes % MostArenas]);
  }
  Shard &shardOf(const void *pointer) { return shards_[ownerOf(pointer).load() - 1]; }
  size_t shardOfThread();

  std::unique_ptr<OwnerTable, void (*)(void *)> owners_;
  std::array<Shard, ShardCount> shards_;
  std::atomic<size_t> threads_ = 0;
};

} // namespace pagehint
