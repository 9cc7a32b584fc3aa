#pragma once

#include "memory/large_heap.h"
#include "memory/program_mappings.h"
#include "memory/small_heap.h"
#include "memory/static_data.h"
#include "os/float_guard.h"
#include "os/threads.h"
#include "reorder/clock_readings.h"
#include "support/mutex.h"

namespace pagehint {

/// The state of the runtime in this process, behind one lock. Hints do not come through here, nor
/// do most small allocations.
class Runtime {
public:
  /// Made on first use, which may be before any constructor has run, and never destroyed.
  static Runtime &get();

  /// Stops the program if its policies cannot be loaded.
  static void loadPolicies();

  /// Whether this thread is a helper, or has the lock. What it allocates or maps is then the
  /// runtime's own.
  static bool isBusyOnThisThread();

  /// Holding back signals takes two system calls. A call that starts no paging can do without,
  /// until paging has started.
  enum class Signals : uint8_t { Blocked, BlockedOnceNeeded };

  /// Returns `action(runtime)`, run under the lock. Leaves errno and the floating-point flags
  /// alone.
  template <typename Action>
  static auto with(const Action &action, Signals signals = Signals::Blocked) noexcept {
    Runtime &runtime = get();
    const Entered entered(runtime, signals);
    runtime.rereadSettingsIfDue();
    if constexpr (std::is_void_v<decltype(action(runtime))>) {
      action(runtime);
      runtime.settle();
    } else {
      auto value = action(runtime);
      runtime.settle();
      return value;
    }
  }

  // These take no lock.
  /// Whether a call that unmaps or changes memory could concern the runtime.
  static bool watchesMappings() { return watching.load(std::memory_order_relaxed); }
  static bool isPaging() { return paging.load(std::memory_order_relaxed); }
  static bool hasManyMappings() { return crowded.load(std::memory_order_relaxed); }
  /// Null until a small allocation has had to be paged.
  static SmallHeap *smallHeap() { return smallHeapInUse.load(std::memory_order_acquire); }
  static inline SmallQuota smallQuota;
  static Discarding discarding() { return get().options_.discarding; }
  static Reordering reordering() {
    const Options &options = get().options_;
    return options.mode == Mode::Off ? Reordering::Off : options.reordering;
  }
  static Cutting cutting() {
    const Options &options = get().options_;
    return options.mode == Mode::Off ? Cutting::Off : options.cutting;
  }
  static bool reportsCosts() { return get().options_.reportsCosts(); }
  static size_t smallestNamedBytes() { return get().smallestNamedBytes_; }
  /// Set before the first page is marked, and never cleared.
  static inline std::atomic<bool> mayHaveDiscardable = false;

  /// The same for the first policy that a range is given.
  static inline std::atomic<bool> mayHavePolicies = false;

  // These are for actions, which have the lock.
  AddressSpace &space() { return space_; }
  Counters &counters() { return counters_; }
  ChainEnds &chainEnds() { return chainEnds_; }
  /// Those of the calling thread.
  ClockReadings &clockReadings() { return clockReadings_[pthread_self()]; }
  LargeHeap &largeHeap() { return largeHeap_; }
  ProgramMappings &mappings();
  MemoryFiles &memoryFiles() { return mappings_.memoryFiles(); }
  StaticData &staticData() { return staticData_; }
  void poison(AddressRange range) {
    counters_.add(Counter::BytesPoisoned, space_.scratch.poison(range));
  }
  /// Maps an arena for the small heap, which then exists.
  Result<AddressRange> newArena();
  /// Whose malloc the program calls.
  enum class Allocator : uint8_t {
    Own,
    Later,    ///< The runtime passes calls on to it, and pages what it maps.
    CLibrary, ///< The runtime came later, with dlopen. The monitor then has to find the memory.
    Other,    ///< Nothing goes to scratch: the runtime could be called from inside that allocator.
  };
  void setAllocator(Allocator allocator);
  bool hasScratch() const { return hasScratch_; }

  /// A child that may not allocate gets no helper threads, and the arenas in any state. The lock
  /// is held from here until one of the next two, which the C library calls.
  void prepareFork(bool childMayAllocate) NO_THREAD_SAFETY_ANALYSIS;
  /// Returns false if the child has no copy of scratch, and exits at once.
  bool resumeInParent() NO_THREAD_SAFETY_ANALYSIS;
  void resumeInChild() NO_THREAD_SAFETY_ANALYSIS;

  /// Notes what the statistics need to know of the program and its libraries. No lock may be held.
  static void noteModules();
  void writeStatistics();

private:
  /// Holds the lock, and keeps signal handlers and cancellation away meanwhile.
  class THREAD_SAFETY(scoped_lockable) Entered {
  public:
    Entered(Runtime &runtime, Signals signals) ACQUIRE(runtime.mutex_) : runtime_(runtime) {
      runtime.enter(signals);
    }
    ~Entered() RELEASE() { runtime_.leave(); }

  private:
    ErrnoGuard errnoGuard_;
    os::FloatGuard floatGuard_;
    Runtime &runtime_;
  };

  explicit Runtime(Settings settings);

  void enter(Signals signals) ACQUIRE(mutex_);
  void leave() RELEASE(mutex_);
  void settle() REQUIRES(mutex_);
  void rereadSettingsIfDue() REQUIRES(mutex_);
  void rereadSettings() REQUIRES(mutex_);
  void startClocks();
  bool wantsStatistics() const;
  bool isLauncher() const;
  Statistics describe() REQUIRES(mutex_);
  Statistics describeUnderLock();
  void report(const std::string &json, std::string_view ending) const;
  void finishFork() RELEASE(mutex_);

  static inline std::atomic<bool> watching = false;
  static inline std::atomic<bool> paging = false;
  static inline std::atomic<bool> crowded = false;
  static inline std::atomic<SmallHeap *> smallHeapInUse = nullptr;

  Settings settings_;
  /// What a registry can set may change under the lock.
  Options options_;
  Time nextReread_ GUARDED_BY(mutex_);
  Mutex mutex_;
  os::Interruptions beforeEntering_ GUARDED_BY(mutex_);
  Counters counters_;
  ChainEnds chainEnds_;
  os::CodePlaces codePlaces_;
  bool isRecompiled_ = false;
  /// The C library gives the ids of ended threads to new ones.
  std::map<pthread_t, ClockReadings> clockReadings_;
  AddressSpace space_;
  LargeHeap largeHeap_;
  ProgramMappings mappings_;
  StaticData staticData_;
  size_t smallestNamedBytes_ = SIZE_MAX;
  bool hasScratch_ = false;
  bool childMayAllocate_ GUARDED_BY(mutex_) = false;
  Time startedAt_;
  std::optional<Duration> awakeAtStart_;
};

/// Says that all of a range is about to be written. It is cheap unless that could outrun the
/// monitor.
inline void announceWrites(void *address, size_t bytes) {
  constexpr size_t FewestBytes = 4 * MiB;
  if (bytes >= FewestBytes && bytes > Monitor::unannouncedWriteBytes() &&
      !Runtime::isBusyOnThisThread()) [[unlikely]]
    Runtime::with([&](Runtime &runtime) {
      runtime.space().expectWrites(os::innerPages(
          Extent::of(address, static_cast<ptrdiff_t>(std::min(bytes, AddressLimit))).addresses));
    });
}

/// Asks for the pages of the pieces. If the last has nothing in memory, waits until it has room.
void prefetchPieces(const Pieces &pieces, unsigned flags, Tag tag);

/// Makes this thread's next hint take a new channel.
void forgetThreadChannel();

} // namespace pagehint
