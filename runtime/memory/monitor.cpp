#include "memory/monitor.h"

#include "limits/budget_sources.h"
#include "os/doorbell.h"
#include "os/process_usage.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"
#include "support/mutex.h"

#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

using namespace std::chrono_literals;

constexpr Duration BudgetInterval = 200ms;
/// No value that a pager gives the mask.
constexpr uintptr_t AnnouncingMask = ~(4 * MiB - 1);

void setAnnouncing(bool isOn) {
  uintptr_t expected = isOn ? 0 : AnnouncingMask;
  std::atomic_ref(pagehint_paging_mask)
      .compare_exchange_strong(expected, isOn ? AnnouncingMask : 0);
}

} // namespace

/// The sampler reads /proc all the time. It has descriptors of its own, since a program may count
/// on the number that it gets next. So a second thread, which has the program's, runs the handler.
class Monitor::Threads {
public:
  Threads(const Options &options, const Budget &budget, bool getsHugePages, void (*handler)(Event))
      : handler_(handler), getsHugePages_(getsHugePages),
        registration_(PeerRegistration::of(options)), newOptions_(options), budget_(budget) {}

  bool start() {
    sampler_ = os::HelperThread::start([this] { sampleUntilExit(); });
    const auto stack = os::HelperThread::Stack::LikeTheProgram;
    const bool hasStarted = sampler_ && os::HelperThread::start([this] { handleEvents(); }, stack);
    enter(hasStarted ? State::Running : State::Ended);
    if (sampler_ && !hasStarted)
      sampler_->join();
    return hasStarted;
  }

  void assign(const Task &task) {
    const ScopedLock lock(mutex_);
    const bool addsRisk = (task.isOvercommitted && task.allocatedBytes > task_.allocatedBytes) ||
                          task.isAtRisk() != task_.isAtRisk() ||
                          task.hasCopyOnWrite != task_.hasCopyOnWrite;
    if (task.relatives > task_.relatives)
      changed_.ring();
    task_ = task;
    if (!addsRisk)
      return;
    const Time now = Clock::now();
    lastGrowth_ = now;
    // Until the next sample, the old one has to do.
    if (roomBytes == SIZE_MAX || !task.isOvercommitted)
      changed_.ring();
    if (roomBytes == SIZE_MAX || task.hasCopyOnWrite)
      roomBytes = 0;
    publish(roomBytes, now);
  }

  void wake() { changed_.ring(); }

  void hurryTimer() {
    const ScopedLock lock(mutex_);
    timerInterval_ = 1ms;
    nextTimer_ = Clock::now() + timerInterval_;
    changed_.ring();
  }

  void remeasure(const Options &options) {
    const ScopedLock lock(mutex_);
    newOptions_ = options;
  }

  static FillRate fillRate(bool getsHugePages) {
    return {os::programThreadCount(), getsHugePages || hasAskedForHugePages};
  }

private:
  enum class State : uint8_t { Starting, Running, Ended };

  template <typename Condition>
  void await(Condition holds) {
    for (os::Doorbell::Ticket ticket = 0; ticket = handover_.ticket(), !holds();)
      handover_.wait(ticket, 1h);
  }

  void enter(State state) {
    state_ = state;
    handover_.ring();
  }

  void handleEvents() {
    for (;;) {
      await([this] { return hasEvent_ || state_ == State::Ended; });
      if (!hasEvent_)
        break;
      handler_(event_);
      hasEvent_ = false;
      handover_.ring();
    }
    if (sampler_)
      sampler_->join();
    // The program has ended by pthread_exit, and this may be the thread that runs its exit
    // handlers.
    os::HelperThread::handOverToProgram(firstThread_);
  }

  void raise(Event event) {
    event_ = event;
    hasEvent_ = true;
    handover_.ring();
    await([this] { return !hasEvent_; });
  }

  Alarm::Sample sample() const {
    const os::OwnMemory memory = os::ownMemory();
    return {memory.anonymousBytes,
            memory.addressBytes,
            fillRate(getsHugePages_),
            Clock::now(),
            memory.pageTableBytes,
            os::processUsage().minorFaults * os::pageBytes(),
            processors_};
  }

  void sampleUntilExit() {
    await([this] { return state_ != State::Starting; });
    if (state_ == State::Ended)
      return;
    os::usePrivateDescriptors();
    for (Time nextMeasurement = Clock::now() + BudgetInterval / 8;;) {
      const os::Doorbell::Ticket ticket = changed_.ticket();
      const Duration pause = step();
      if (Clock::now() < nextMeasurement) {
        changed_.wait(ticket, pause);
        continue;
      }
      if (os::onlyHelpersRemain())
        break;
      measureBudget();
      nextMeasurement = Clock::now() + BudgetInterval;
    }
    firstThread_ = os::traitsOfFirstThread();
    enter(State::Ended);
  }

  /// Returns how long the next step can wait.
  Duration step() {
    const Alarm::Sample now = sample();
    if (needsMeasurement(now))
      measureBudget();
    mutex_.lock();
    Alarm::Verdict verdict = alarm_.judge(task_, budget_, now);
    if (now.residentBytes > std::exchange(lastResidentBytes_, now.residentBytes))
      lastGrowth_ = now.time;
    publish(verdict.roomBytes, now.time);
    if (task_.needsTimer && !verdict.event && now.time >= nextTimer_) {
      verdict.event = Event::Timer;
      timerInterval_ = std::min(timerInterval_ * 3 / 2, tuning.measuringInterval);
      nextTimer_ = now.time + timerInterval_;
    }
    if (task_.needsTimer)
      verdict.pause = std::min(verdict.pause, nextTimer_ - now.time);
    mutex_.unlock();
    if (!verdict.event)
      return verdict.pause;
    raise(*verdict.event);
    alarm_.handled(*verdict.event, sample());
    return {};
  }

  /// Other processes may be filling the limit along with this one, as fast as it does.
  bool needsMeasurement(const Alarm::Sample &now) {
    const ScopedLock lock(mutex_);
    if ((!task_.isOvercommitted && task_.relatives == 0) ||
        now.faultedBytes < faultedWhenMeasured_ + MiB)
      return false;
    faultedWhenMeasured_ = now.faultedBytes;
    return true;
  }

  void publish(size_t room, Time now) const REQUIRES(mutex_) {
    roomBytes = task_.isAtRisk() ? room : SIZE_MAX;
    setAnnouncing(task_.isAtRisk() && now - lastGrowth_ < tuning.announcingTime);
  }

  void measureBudget() {
    mutex_.lock();
    const std::optional<Options> options = std::exchange(newOptions_, std::nullopt);
    mutex_.unlock();
    if (options)
      budgetSource_ = makePagingBudget(*options, registration_);
    budget_ = budgetSource_->measure();
  }

  void (*const handler_)(Event);
  const bool getsHugePages_;
  const size_t processors_ = os::processorCount();
  PeerRegistration &registration_;

  // Between the two threads.
  std::optional<os::HelperThread> sampler_;
  os::Doorbell handover_;
  std::atomic<State> state_ = State::Starting;
  std::atomic<bool> hasEvent_ = false;
  Event event_ = Event::Timer;
  os::ThreadTraits firstThread_;

  os::Doorbell changed_;
  Mutex mutex_;
  std::optional<Options> newOptions_ GUARDED_BY(mutex_);
  Task task_ GUARDED_BY(mutex_);
  Time lastGrowth_ GUARDED_BY(mutex_);
  Time nextTimer_ GUARDED_BY(mutex_);
  Duration timerInterval_ GUARDED_BY(mutex_) = tuning.measuringInterval;

  // The sampler's own.
  std::unique_ptr<BudgetSource> budgetSource_;
  Budget budget_;
  Alarm alarm_;
  size_t lastResidentBytes_ = 0;
  size_t faultedWhenMeasured_ = 0;
};

bool Monitor::start(const Budget &budget) {
  if (threads_ != nullptr || hasFailed_ || handler_ == nullptr)
    return threads_ != nullptr;
  auto threads = std::make_unique<Threads>(options_, budget, fillRate().hasHugePages, handler_);
  hasFailed_ = !os::canCountThreads() || !threads->start();
  threads_ = hasFailed_ ? nullptr : threads.release();
  return !hasFailed_;
}

void Monitor::assign(const Task &task) {
  if (threads_ != nullptr)
    threads_->assign(task);
}

void Monitor::hurryTimer() {
  if (threads_ != nullptr)
    threads_->hurryTimer();
}

void Monitor::expectHugePages() {
  hasAskedForHugePages = true;
  if (threads_ != nullptr)
    threads_->wake();
}

void Monitor::remeasure() {
  if (threads_ != nullptr)
    threads_->remeasure(options_);
}

void Monitor::abandon() {
  threads_ = nullptr;
  hasFailed_ = false;
  roomBytes = SIZE_MAX;
}

FillRate Monitor::fillRate() {
  if (!getsHugePages_)
    getsHugePages_ = os::anonymousMemoryGetsHugePages();
  return Threads::fillRate(*getsHugePages_);
}

} // namespace pagehint
