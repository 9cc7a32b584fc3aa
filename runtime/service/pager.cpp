#include "service/pager.h"

#include "config/policy_choice.h"
#include "os/thread_census.h"
#include "service/reporter.h"

#include <sysexits.h>

namespace pagehint {

Pager::Pager(const Options &options, const Budget &budget, BlockSize blockSize,
             std::unique_ptr<BudgetSource> budgetSource)
    : blockSize_(blockSize), standardError_(options.standardError),
      channels_(blockSize, map_, budget.capacityBytes),
      loop_(options, budget, std::move(budgetSource), blockSize, map_, channels_,
            {.warn =
                 [this](const std::string &text) {
                   tasks_.post([this, text] { standardError_.report(text); });
                 },
             .loadPolicies =
                 [this](const std::string &text) {
                   tasks_.post([this, text] { reloadPolicies(text); });
                 }}) {}

Pager *Pager::start(const Options &options, size_t ordinaryBytes,
                    std::unique_ptr<BudgetSource> budgetSource, void (*report)()) {
  const Budget budget = budgetSource->measure();
  std::unique_ptr<Pager> pager(
      new Pager(options, budget, budget.blockSize(ordinaryBytes), std::move(budgetSource)));
  pager->report_ = report;
  const auto body = [self = pager.get()] { self->supervise(); };
  return os::HelperThread::start(body, os::HelperThread::Stack::LikeTheProgram) ? pager.release()
                                                                                : nullptr;
}

/// If the program ends by pthread_exit, the last thread runs its exit handlers and flushes its
/// files. The other helpers cannot see those, so this one keeps them and outlives the others.
void Pager::supervise() {
  if (const std::optional<os::HelperThread> helper = os::HelperThread::start([this] { serve(); })) {
    tasks_.runUntilClosed();
    helper->join();
  } else {
    stop();
  }
  mutex_.lock();
  exitIfWritesWereLost();
  const std::optional<os::ThreadTraits> firstThread = firstThread_;
  mutex_.unlock();
  if (firstThread)
    os::HelperThread::handOverToProgram(*firstThread);
}

void Pager::serve() {
  os::yieldToInteractiveTasks();
  os::Doorbell::Ticket ticket = work_.ticket();
  mutex_.lock();
  loop_.start(work_);
  LiveStore &store = loop_.store();
  std::optional<Reporter> reporter;
  if (report_ != nullptr && loop_.hasPrivateDescriptors())
    reporter.emplace(report_);
  while (measureIfDue()) {
    const Duration pause = loop_.iterate();
    mutex_.unlock();
    iterated_.notify_all();
    progress_.ring();
    store.await(ticket, pause);
    ticket = work_.ticket();
    mutex_.lock();
  }
  mutex_.unlock();
  store.stop();
  stop();
}

/// Returns whether to go on serving the program.
bool Pager::measureIfDue() {
  if (std::exchange(haveRegionsChanged_, false))
    loop_.store().updateRegions();
  const Time now = Clock::now();
  if (now < nextMeasurement_)
    return true;
  nextMeasurement_ = now + tuning.measuringInterval;
  if (os::onlyHelpersRemain())
    firstThread_ = os::traitsOfFirstThread();
  lostWrites_ = loop_.store().lostWrites(now, isExiting_ || firstThread_);
  const bool isLast = lostWrites_ || firstThread_;
  loop_.flushTrace(isLast || isExiting_);
  if (!isLast)
    loop_.measure(now);
  return !isLast;
}

void Pager::stop() {
  const ScopedLock lock(mutex_);
  isStopped_ = true;
  loop_.stop();
  tasks_.close();
  iterated_.notify_all();
}

void Pager::attach(AddressRange range, const Region &region) {
  const ScopedLock lock(mutex_);
  loop_.addRegion(range, region);
  // The helper must open the file before the program can close it.
  haveRegionsChanged_ = true;
  work_.ring();
  while (haveRegionsChanged_ && !isStopped_)
    mutex_.wait(iterated_);
}

void Pager::detach(AddressRange range) {
  const ScopedLock lock(mutex_);
  loop_.removeRegion(range);
  haveRegionsChanged_ = true;
  const uint64_t lastJob = loop_.store().lastJob();
  while (loop_.store().mayTouch(range, lastJob) && !isStopped_)
    mutex_.wait(iterated_);
}

void Pager::setOrdinaryBytes(size_t bytes) {
  const ScopedLock lock(mutex_);
  loop_.setOrdinaryBytes(bytes);
}

void Pager::discard(DiscardCall call, AddressRange pages) {
  // The child of a raw clone has no helper to wait for.
  if (getpid() != process_)
    return;
  const ScopedLock lock(mutex_);
  loop_.discard(call, pages);
  const Discarder &discarder = loop_.engine().discarder();
  if (discarder.isDue(AllAddresses))
    work_.ring();
  while (call != DiscardCall::MarkDiscardable && discarder.isDiscarding(pages) && !isStopped_)
    mutex_.wait(iterated_);
}

bool Pager::gainsFromOverwrite(AddressRange pages) const {
  const bool isLong = pages.size() > tuning.longOverwrite.of(channels_.budgetPerThread());
  return std::ranges::any_of(blockSize_.covering(pages).values(), [&](Block block) {
    const BlockMap::State state = map_[block];
    return state != BlockMap::State::Unmanaged && (isLong || state <= BlockMap::State::Partial);
  });
}

void Pager::awaitRoom(Block block, Tag tag) {
  const Time deadline = Clock::now() + tuning.longestWaitForRoom;
  work_.ring();
  for (;;) {
    const os::Doorbell::Ticket ticket = progress_.ticket();
    const Duration left = deadline - Clock::now();
    if (map_[block] != BlockMap::State::Absent || left <= 0s)
      break;
    // Threads share the slot, so one that still waits fills it again.
    channels_.awaitedTag = tag;
    progress_.wait(ticket, left);
  }
  channels_.awaitedTag = PAGEHINT_NO_TAG;
}

void Pager::choosePolicies(const std::string &text, std::vector<PolicyRule> rules) {
  const ScopedLock lock(mutex_);
  policyText_ = text;
  loop_.engine().policies().setRules(std::move(rules));
  work_.ring();
}

void Pager::reloadPolicies(const std::string &text) {
  if (const ScopedLock lock(mutex_);
      text == std::exchange(wantedPolicyText_, text).value_or(policyText_))
    return;
  if (Result<std::vector<PolicyRule>> rules = loadPolicyRules(text))
    choosePolicies(text, std::move(*rules));
  else
    standardError_.report(rules.error().message + "; the policy stays as it was");
}

void Pager::assignPolicy(AddressRange range, const PolicyMaker &maker) {
  const ScopedLock lock(mutex_);
  loop_.engine().policies().assign(range, maker);
  work_.ring();
}

void Pager::nameArray(AddressRange range, const std::string &callers) {
  const ScopedLock lock(mutex_);
  loop_.engine().nameArray(range, callers);
}

void Pager::expectRandomAccess(AddressRange range, bool isRandom) {
  const ScopedLock lock(mutex_);
  loop_.expectRandomAccess(range, isRandom);
}

void Pager::follow(const Settings &settings) {
  const ScopedLock lock(mutex_);
  loop_.follow(settings);
  nextMeasurement_ = {};
  if (const Result<Options> options = settings.options())
    tasks_.post([this, text = options->policy] { reloadPolicies(text); });
}

std::optional<uint64_t> Pager::shadowedBytes(const FileIdentity &file, Interval<uint64_t> range) {
  const ScopedLock lock(mutex_);
  return loop_.model().shadowCache.residentBytes(file, range);
}

void Pager::describe(Statistics &statistics) {
  const ScopedLock lock(mutex_);
  statistics.policy = policyText_;
  loop_.describe(statistics);
}

void Pager::prepareToExit() {
  // The child of a raw clone has no helper to ask.
  if (getpid() != process_)
    return;
  mutex_.lock();
  isExiting_ = true;
  nextMeasurement_ = {};
  work_.ring();
  while (nextMeasurement_ == Time() && !isStopped_)
    mutex_.wait(iterated_);
  mutex_.unlock();
  tasks_.awaitAll();
  const ScopedLock lock(mutex_);
  exitIfWritesWereLost();
}

/// The kernel drops a page that it fails to write, and the program would read old data in its
/// place.
void Pager::exitIfWritesWereLost() {
  if (lostWrites_)
    os::stopProgram("its data could not be written to scratch: " + lostWrites_->message, EX_IOERR);
}

} // namespace pagehint
