#include "entry/runtime.h"

#include "memory/libc_allocator.h"
#include "os/threads.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"
#include "support/errno_guard.h"

#include <cstdlib>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

namespace pagehint {
namespace {

constexpr Duration BudgetLifetime = std::chrono::milliseconds(100);
constexpr int BadConfigurationStatus = 2;

[[gnu::tls_model("initial-exec")]] thread_local bool threadIsBusy = false;

/// A set-user-id program must not write files where its caller says.
const char *environment(const char *name) { return secure_getenv(name); }

Options optionsOrExit() {
  Result<Options> options = parseOptions(environment);
  if (!options) {
    os::report(options.error().message);
    _exit(BadConfigurationStatus);
  }
  return std::move(*options);
}

void *allocateOrdinary(size_t bytes, size_t alignment, bool zeroed) {
  if (zeroed)
    return __libc_calloc(bytes, 1);
  return alignment > 1 ? __libc_memalign(alignment, bytes) : __libc_malloc(bytes);
}

} // namespace

class Runtime::Entered {
public:
  explicit Entered(Runtime &runtime) : mutex_(runtime.mutex_) {
    // Cancellation at one of the system calls inside would unwind through the program's malloc.
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancelState_);
    threadIsBusy = true;
    mutex_.lock();
  }
  Entered(const Entered &) = delete;
  Entered &operator=(const Entered &) = delete;
  ~Entered() {
    mutex_.unlock();
    threadIsBusy = false;
    pthread_setcancelstate(cancelState_, nullptr);
  }

private:
  ErrnoGuard errnoGuard_;
  std::mutex &mutex_;
  int cancelState_ = 0;
};

Runtime &Runtime::get() {
  static auto *const Instance = new Runtime(optionsOrExit());
  return *Instance;
}

bool Runtime::isBusyOnThisThread() { return threadIsBusy; }

Runtime::Runtime(Options options)
    : options_(std::move(options)), registry_(options_),
      heap_(options_.scratchFolder, registry_, counters_) {
  const ErrnoGuard errnoGuard;
  startClocks();
}

void Runtime::startClocks() {
  startedAt_ = Clock::now();
  if (!options_.statisticsPath.empty() || !options_.summaryFolder.empty())
    awakeAtStart_ = os::timeAwake();
}

void *Runtime::allocate(size_t bytes, size_t alignment, bool zeroed) {
  const Entered entered(*this);
  void *pointer = nullptr;
  if (makeRoomInOrdinaryMemory(bytes)) {
    pointer = allocateOrdinary(bytes, alignment, zeroed);
    if (pointer != nullptr)
      heap_.adopt(pointer, bytes);
  } else if (const Result<void *> onScratch = heap_.allocateOnScratch(bytes, alignment)) {
    pointer = *onScratch;
  } else {
    os::report(fmt::format("cannot allocate {} within a limit of {}: {}", formatBytes(bytes),
                           formatBytes(budget_.limitBytes), onScratch.error().message));
  }
  settle();
  return pointer;
}

void Runtime::deallocate(void *pointer) {
  const Entered entered(*this);
  heap_.deallocate(pointer);
  settle();
}

void *Runtime::resize(void *pointer, size_t bytes) {
  const Entered entered(*this);
  void *resized = nullptr;
  if (heap_.scratchSize(pointer)) {
    resized = heap_.resizeOnScratch(pointer, bytes);
  } else if (const std::optional<size_t> before = heap_.ordinarySize(pointer);
             before && (bytes <= *before || fitsWith(bytes - *before))) {
    resized = __libc_realloc(pointer, bytes);
    if (resized != nullptr)
      heap_.forget(pointer);
    if (resized != nullptr && bytes >= LargeBytes)
      heap_.adopt(resized, bytes);
  }
  settle();
  return resized;
}

std::optional<size_t> Runtime::usableSize(void *pointer) {
  const Entered entered(*this);
  return heap_.scratchSize(pointer);
}

void Runtime::fileMapped(AddressRange range, const Region &region) {
  const Entered entered(*this);
  seenFiles = true;
  registry_.add(range, region);
  counters_.add(Counter::FilesMapped);
  makeRoomInOrdinaryMemory(0);
  settle();
}

Runtime::Parts Runtime::unmapping(AddressRange range) {
  const Entered entered(*this);
  Parts parts;
  registry_.forEachPart(
      range, [&](AddressRange part, const Region &region) { parts.emplace_back(part, region); });
  registry_.remove(range);
  return parts;
}

bool Runtime::zeroScratch(AddressRange range) {
  const Entered entered(*this);
  bool found = false;
  registry_.forEachScratchPart(range, [&](AddressRange part, const Region &region) {
    found = true;
    if (!os::zeroPart(region, part))
      os::madvise(pointerTo(part.begin), part.size(), MADV_REMOVE);
  });
  return found;
}

/// Returns whether `bytes` more belong in ordinary memory. If the program has outgrown that, the
/// allocations that came early first give up their share of the budget.
bool Runtime::makeRoomInOrdinaryMemory(size_t bytes) {
  if (fitsWith(bytes))
    return true;
  const size_t allowance = ordinaryAllowance(budget_);
  const std::optional<Error> error = heap_.migrateDownTo(allowance);
  if (error && !std::exchange(reportedMigrationFailure_, true))
    os::report("earlier allocations stay in memory: " + error->message);
  return bytes <= saturatingSub(allowance, heap_.ordinaryBytes());
}

bool Runtime::fitsWith(size_t bytes) {
  const Footprint footprint{heap_.ordinaryBytes(), registry_.scratchBytes(), registry_.fileBytes()};
  const Time now = Clock::now();
  // The first step onto scratch is dear, so it never rests on an old measurement.
  if (measuredAt_ && now - *measuredAt_ < BudgetLifetime &&
      (footprint.scratchBytes > 0 || fits(footprint, bytes, budget_)))
    return fits(footprint, bytes, budget_);
  if (budgetSource_ == nullptr)
    budgetSource_ = makeBudgetSource(options_);
  budget_ = budgetSource_->measure();
  measuredAt_ = now;
  return fits(footprint, bytes, budget_);
}

void Runtime::settle() {
  peakScratchBytes_ = std::max(peakScratchBytes_, registry_.scratchBytes());
  if (peakScratchBytes_ > 0)
    seenScratch = true;
  registry_.reconsider(budget_, heap_.ordinaryBytes());
}

void Runtime::prepareFork() {
  const ErrnoGuard errnoGuard;
  // Neither cancellation nor a handler that forks may interrupt a thread that holds the lock.
  const os::Interruptions before = os::Interruptions::suspend();
  mutex_.lock();
  beforeFork_ = before;
  heap_.prepareFork();
}

void Runtime::resumeInParent() {
  const ErrnoGuard errnoGuard;
  heap_.resumeInParent();
  finishFork();
}

void Runtime::resumeInChild(bool mayStartThreads) {
  const ErrnoGuard errnoGuard;
  registry_.abandonPager();
  forgetThreadChannel();
  if (const std::optional<Error> error = heap_.resumeInChild()) {
    // Going on would let the child write into its parent's memory.
    os::report("cannot give a child process its own copy of scratch: " + error->message);
    _exit(EXIT_FAILURE);
  }
  startClocks();
  if (mayStartThreads)
    settle();
  finishFork();
}

void Runtime::finishFork() {
  const os::Interruptions before = beforeFork_;
  mutex_.unlock();
  before.restore();
}

void Runtime::writeStatistics() {
  if (threadIsBusy || (options_.statisticsPath.empty() && options_.summaryFolder.empty()))
    return;
  const Entered entered(*this);
  if (!measuredAt_)
    fitsWith(0);
  Statistics statistics;
  statistics.processId = getpid();
  statistics.mode = options_.mode;
  statistics.limitSource = budget_.limitSource;
  statistics.limitBytes = budget_.limitBytes;
  statistics.peakScratchBytes = peakScratchBytes_;
  statistics.counters.add(counters_);
  if (const std::optional<Duration> awake = os::timeAwake(); awake && awakeAtStart_) {
    const std::chrono::duration<double> asleep =
        Clock::now() - startedAt_ - (*awake - *awakeAtStart_);
    statistics.stallSeconds = std::max(asleep.count(), 0.0);
  }
  if (Pager *pager = Registry::pager())
    pager->describe(statistics);

  const std::string json = toJson(statistics);
  if (!options_.summaryFolder.empty())
    os::writeFile(fmt::format("{}/{}.json", options_.summaryFolder, statistics.processId), json);
  if (options_.statisticsPath.empty())
    return;
  const std::string path =
      expandStatisticsPath(options_.statisticsPath, statistics.processId, environment);
  // A long run's figures are not thrown away for a mistyped path.
  if (const std::optional<Error> error = os::writeFile(path, json))
    os::report(fmt::format("cannot write PAGEHINT_STATS to '{}': {}; here they are:\n{}", path,
                           error->message, json));
}

} // namespace pagehint
