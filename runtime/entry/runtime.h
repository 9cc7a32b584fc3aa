#pragma once

#include "memory/large_heap.h"
#include "memory/placement.h"
#include "os/threads.h"

namespace pagehint {

/// The state of the runtime in this process, behind one lock. Hints do not come through here.
class Runtime {
public:
  /// Made on first use, which may be before any constructor has run, and never destroyed.
  static Runtime &get();

  /// Whether this thread is inside one of the calls below, as a signal handler may find it.
  static bool isBusyOnThisThread();

  /// Whether any file mapping has been recorded. It takes no lock.
  static bool hasSeenFiles() { return seenFiles.load(std::memory_order_relaxed); }

  static bool hasSeenScratch() { return seenScratch.load(std::memory_order_relaxed); }

  void *allocate(size_t bytes, size_t alignment, bool zeroed);
  void deallocate(void *pointer);

  /// Null if the contents have to be copied to a new allocation.
  void *resize(void *pointer, size_t bytes);

  /// Null for an allocation that the C library knows.
  std::optional<size_t> usableSize(void *pointer);

  void fileMapped(AddressRange range, const Region &region);

  using Parts = std::vector<std::pair<AddressRange, Region>>;

  /// Returns what was paged of the range.
  Parts unmapping(AddressRange range);

  /// Zeroes the scratch in a range, as MADV_DONTNEED zeroes ordinary memory. Returns whether there
  /// is any.
  bool zeroScratch(AddressRange range);

  void prepareFork();
  void resumeInParent();
  void resumeInChild(bool mayStartThreads = true);

  void writeStatistics();

private:
  class Entered;

  explicit Runtime(Options options);

  bool makeRoomInOrdinaryMemory(size_t bytes);
  bool fitsWith(size_t bytes);
  void settle();
  void startClocks();
  void finishFork();

  static inline std::atomic<bool> seenFiles = false;
  static inline std::atomic<bool> seenScratch = false;

  const Options options_;
  std::mutex mutex_;
  Counters counters_;
  Registry registry_;
  LargeHeap heap_;
  std::unique_ptr<BudgetSource> budgetSource_;
  Budget budget_;
  std::optional<Time> measuredAt_;
  size_t peakScratchBytes_ = 0;
  bool reportedMigrationFailure_ = false;
  os::Interruptions beforeFork_;
  Time startedAt_;
  std::optional<Duration> awakeAtStart_;
};

/// Makes this thread's next hint take a new channel.
void forgetThreadChannel();

} // namespace pagehint
