#include "paging/pager.h"

#include "os/process_usage.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"

#include <pagehint/hint_abi.h>
#include <sysexits.h>

uintptr_t pagehint_sweep_mask = 0;

namespace pagehint {
namespace {

using namespace std::chrono_literals;

/// Computing threads do not ring, so their queues are polled: often during a sweep, then less.
constexpr Duration ShortestPoll = 250us;
constexpr Duration LongestPoll = 10ms;
constexpr Duration HousekeepingInterval = 100ms;

/// After this a thread takes its page fault after all.
constexpr Duration LongestWaitForRoom = 250ms;

/// The survey's rest as a multiple of its work. It is shorter where it alone keeps the limit.
constexpr int SurveyRest = 100;
constexpr int SampledSurveyRest = 500;
constexpr int EnforcingSurveyRest = 8;

/// Less than this is the code of a shell or a launcher.
constexpr size_t SmallestNeighbourBytes = 8 * MiB;
/// However little is left, a few streams need a block each.
constexpr size_t FewestBlocks = 8;

constexpr size_t MostJobs = Scheduler::MostFetches + Scheduler::MostWrites;

void setSweepMask(uintptr_t mask) {
  std::atomic_ref(pagehint_sweep_mask).store(mask, std::memory_order_release);
}

/// Ordinary memory that could not be moved may leave no room for even a few huge pages.
BlockSize blockSizeFor(Budget budget, size_t ordinaryBytes) {
  budget.owedBytes = 0;
  const size_t left = budget.pagingBytes(ordinaryBytes, 0);
  return BlockSize::forBudget(left < FewestBlocks * HugePageBytes ? left : budget.capacityBytes);
}

std::unique_ptr<os::Executor> makeExecutor(IoMethod method, os::Doorbell &doorbell) {
  std::unique_ptr<os::Executor> executor;
  if (method != IoMethod::Threads)
    executor = os::makeUringExecutor(doorbell, MostJobs);
  return executor ? std::move(executor) : os::makeThreadExecutor(doorbell, MostJobs);
}

} // namespace

Pager::Pager(const Options &options, const Budget &budget, BlockSize blockSize,
             std::unique_ptr<BudgetSource> budgetSource, std::unique_ptr<Residency> residency)
    : mode_(options.mode), ioMethod_(options.ioMethod), blockSize_(blockSize),
      tracePath_(options.tracePath), standardError_(options.standardError),
      membership_(Membership::of(options)), channels_(blockSize_, map_, budget.capacityBytes),
      budgetSource_(std::move(budgetSource)), residency_(options.backend, std::move(residency)),
      budget_(budget), scheduler_(mode_, blockSize_, map_, counters_, options.discarding),
      mappings_(blockSize_, mode_ != Mode::Off, residency_),
      survey_(blockSize_, os::pageBytes(), residency_, scheduler_),
      sampler_(blockSize_, scheduler_, survey_, mappings_), minimum_(options.memoryMinimum) {
  scheduler_.journal().isKept = !tracePath_.empty();
  scheduler_.governor().setModifiedTest([this](AddressRange range) {
    return mappings_.isModified(range, pthread_equal(pthread_self(), thread_) != 0);
  });
}

Pager *Pager::start(const Options &options, size_t ordinaryBytes,
                    std::unique_ptr<BudgetSource> budgetSource,
                    std::unique_ptr<Residency> residency) {
  const Budget budget = budgetSource->measure();
  std::unique_ptr<Pager> pager(new Pager(options, budget, blockSizeFor(budget, ordinaryBytes),
                                         std::move(budgetSource), std::move(residency)));
  // If the program ends by pthread_exit, the last thread runs its exit handlers and flushes its
  // files. The other helpers cannot see those, so this one keeps them and outlives the others.
  const auto keeper = [self = pager.get()] {
    if (const std::optional<os::HelperThread> helper =
            os::HelperThread::start([self] { self->run(); })) {
      self->errands_.runUntilClosed();
      helper->join();
    } else {
      self->stop();
    }
    self->exitIfWritesWereLost();
    if (self->firstThread_)
      os::HelperThread::handOverToProgram(*self->firstThread_);
  };
  const auto stack = os::HelperThread::Stack::LikeTheProgram;
  return os::HelperThread::start(keeper, stack) ? pager.release() : nullptr;
}

void Pager::attach(AddressRange range, const Region &region) {
  std::unique_lock lock(mutex_);
  takeRequests(Clock::now());
  hasSwap_ |= region.backing == Backing::Swap;
  residency_.add(range, region);
  mappings_.add(range, region);
  survey_.add(range, region);
  sampler_.add(range, region);
  scheduler_.governor().addRegion(range, region);
  scheduler_.mirror().add(range, region);
  const bool isOwn = isProgramsOwn(region.backing);
  scheduler_.journal().add({.kind = TraceEvent::Kind::Region,
                            .write = region.backing != Backing::ReadOnlyFile,
                            .page = range.begin,
                            .amount = range.size(),
                            .detail = isOwn ? 0 : range.begin - region.origin,
                            .text = isOwn ? "" : region.file.path});
  scheduler_.addRegion(range, region.backing, region.canDiscard);
  applyBudget();
  // The helper must open the file before the program can close it.
  filesChanged_ = true;
  work_.ring();
  turnEnded_.wait(lock, [this] { return !filesChanged_ || stopped_; });
}

void Pager::detach(AddressRange range) {
  std::unique_lock lock(mutex_);
  // Requests that are still queued must meet the memory that they were made for.
  takeRequests(Clock::now());
  residency_.remove(range);
  mappings_.remove(range);
  survey_.remove(range);
  sampler_.remove(range);
  scheduler_.governor().removeRegion(range);
  scheduler_.mirror().remove(range);
  scheduler_.removeRegion(range);
  applyBudget();
  filesChanged_ = true;
  const uint64_t lastJobBefore = lastJob_;
  const auto touchesRange = [&](const auto &job) {
    const Operation &operation = job.second.operation;
    return job.first <= lastJobBefore && (!operation.pages.empty() || !operation.discards.empty() ||
                                          blockSize_.addresses(operation.block).overlaps(range));
  };
  turnEnded_.wait(lock, [&] { return stopped_ || std::ranges::none_of(running_, touchesRange); });
}

void Pager::setOrdinaryBytes(size_t bytes) {
  const std::scoped_lock lock(mutex_);
  // What was freed or moved to scratch is available now, not at the next measurement.
  budget_.ordinaryBytes =
      saturatingSub(budget_.ordinaryBytes, saturatingSub(ordinaryBytes_, bytes));
  ordinaryBytes_ = bytes;
  applyBudget();
}

void Pager::describe(Statistics &statistics) {
  const std::scoped_lock lock(mutex_);
  statistics.paging = true;
  statistics.policy = policyText_;
  statistics.ioMethod = executorName_;
  statistics.residencySource = residency_.name();
  statistics.budgetSource = budgetSource_->name();
  statistics.limitSource = budget_.limitSource;
  statistics.nodeProfile = nodeProfilePath_;
  statistics.mirrorPolicy = scheduler_.mirror().policyName();
  statistics.peakPeers = peakPeers_;
  statistics.limitBytes = budget_.limitBytes;
  statistics.budgetBytes = budgetBytes_;
  statistics.blockBytes = blockSize_.bytes();
  statistics.peakResidentBytes = scheduler_.peakResidentBytes();
  statistics.peakDirtyBytes = scheduler_.peakDirtyBytes();
  statistics.counters.add(counters_);
  channels_.forEach(
      [&](unsigned, const Channel &channel) { statistics.counters.add(channel.counters); });
}

void Pager::prepareToExit() {
  // The child of a raw clone has no helper to ask.
  if (getpid() != process_)
    return;
  std::unique_lock lock(mutex_);
  isExiting_ = true;
  nextHousekeeping_ = {};
  work_.ring();
  turnEnded_.wait(lock, [this] { return nextHousekeeping_ != Time() || stopped_; });
  lock.unlock();
  errands_.awaitAll();
  exitIfWritesWereLost();
}

/// The kernel drops a page that it fails to write, and the program would read old data in its
/// place.
void Pager::exitIfWritesWereLost() {
  const std::scoped_lock lock(mutex_);
  if (lostWrites_)
    os::stopProgram("its data could not be written to scratch: " + lostWrites_->message, EX_IOERR);
}

std::string_view Pager::executorName() {
  const std::scoped_lock lock(mutex_);
  return executorName_;
}

void Pager::awaitRoom(Block block, bool isScatter) {
  const Time deadline = Clock::now() + LongestWaitForRoom;
  work_.ring();
  for (;;) {
    const os::Doorbell::Ticket ticket = progress_.ticket();
    const Duration left = deadline - Clock::now();
    if ((map_[block] != BlockMap::State::Absent && !(isScatter && map_.isDisplacing())) ||
        left <= 0s)
      return;
    progress_.wait(ticket, left);
  }
}

void Pager::run() {
  os::yieldToInteractiveTasks();
  hasPrivateDescriptors_ = os::usePrivateDescriptors();
  startTrace();
  serve(*makeExecutor(ioMethod_, work_));
  stop();
}

void Pager::serve(os::Executor &executor) {
  std::vector<uint64_t> done;
  for (;;) {
    const os::Doorbell::Ticket ticket = work_.ticket();
    std::unique_lock lock(mutex_);
    executorName_ = executor.name();
    thread_ = pthread_self();
    if (!keepHouse(Clock::now()))
      return;
    const Duration pause = turn(executor, done);
    lock.unlock();
    turnEnded_.notify_all();
    progress_.ring();
    done = executor.await(ticket, pause);
  }
}

/// Returns how long the next turn can wait.
Duration Pager::turn(os::Executor &executor, const std::vector<uint64_t> &done) {
  const Time now = Clock::now();
  for (const uint64_t id : done) {
    const Running job = running_.extract(id).mapped();
    scheduler_.completed(job.operation, now - job.started);
    if (job.operation.displaces)
      survey_.examine(blockSize_.addresses(job.operation.block), false);
  }
  // Sampling says when blocks are coming in, and there is little to see at any other time.
  const bool isWatchful =
      scheduler_.evictsUnhinted() &&
      (!scheduler_.governor().isActive() || !hasPrivateDescriptors_ || sampler_.isFaulting(now));
  if (survey_.hasUnseen() || now >= nextSurvey_) {
    survey_.step();
    blindSurvey_.step(hasPrivateDescriptors_);
    const int quietRest = scheduler_.governor().isActive() ? SampledSurveyRest : SurveyRest;
    nextSurvey_ = now + (Clock::now() - now) * (isWatchful ? EnforcingSurveyRest : quietRest);
  }
  takeRequests(now);
  const Time nextSample = survey_.hasUnseen() ? Time::max() : sample(now);
  std::vector<os::Job> jobs;
  for (const Operation &operation : scheduler_.schedule(now)) {
    running_[++lastJob_] = {operation, now};
    jobs.push_back({lastJob_, mappings_.stepsFor(operation, now)});
  }
  if (!jobs.empty())
    executor.submit(std::move(jobs));
  if (recorder_)
    recorder_->record(scheduler_.journal(), scheduler_.residentBytes(), budgetBytes_, now);

  if (survey_.hasUnseen())
    return ShortestPoll / 4;
  if (scheduler_.dataBytes() <= budgetBytes_)
    return recorder_ ? LongestPoll : HousekeepingInterval;
  const Duration poll = std::clamp((now - lastRequest_) / 4, ShortestPoll, LongestPoll);
  const Time next = std::min(isWatchful ? nextSurvey_ : Time::max(), nextSample);
  return std::clamp(next - now, ShortestPoll, poll);
}

void Pager::takeRequests(Time now) {
  channels_.forEach([&](ThreadIndex thread, Channel &channel) {
    const auto handle = [&](const Request &request) { scheduler_.handle(thread, request, now); };
    if (channel.queue.drain(handle) == 0)
      return;
    lastRequest_ = now;
    if (activeThreads_.insert_or_assign(thread, now).second)
      applyBudget();
  });
}

/// Returns whether to go on serving the program.
bool Pager::keepHouse(Time now) {
  if (std::exchange(filesChanged_, false)) {
    mappings_.updateFiles(hasPrivateDescriptors_);
    if (hasPrivateDescriptors_)
      residency_.update();
  }
  if (now < nextHousekeeping_)
    return true;
  nextHousekeeping_ = now + HousekeepingInterval;
  if (os::onlyHelpersRemain())
    firstThread_ = os::traitsOfFirstThread();
  lostWrites_ = mappings_.lostWrites(now, isExiting_ || firstThread_);
  const bool isLast = lostWrites_ || firstThread_;
  flushTrace(isLast || isExiting_);
  if (isLast)
    return false;
  rereadSettings(now);
  budget_ = budgetSource_->measure();
  // What the kernel has read ahead, or has unmapped to write, is no neighbour's.
  const size_t ownBytes = std::max(scheduler_.residentBytes(), mappings_.cachedScratchBytes(now));
  neighbourCacheBytes_ = neighbourCache_.update(budget_.cache, ownBytes, now);
  std::erase_if(activeThreads_, [&](const auto &thread) { return now - thread.second > 1s; });
  applyBudget();
  peakPeers_ = std::max(peakPeers_, budget_.peers);
  reportToPeers();
  resizeMirror();
  const os::ProcessUsage usage = os::processUsage();
  const bool isScattered =
      scatterDetector_.update({usage.majorFaults, counters_[Counter::BlocksFetched], usage.userTime,
                               usage.minorFaults, usage.sectorsRead * 512},
                              now);
  mappings_.review(isScattered && scheduler_.dataBytes() > budgetBytes_,
                   scatterDetector_.readsAround(), now);
  return true;
}

void Pager::applyBudget() {
  if (hasSwap_)
    budget_.disregardAnonymous();
  const size_t guaranteed = minimum_ ? minimum_->bytes(budget_.limitBytes) : 0;
  // The block size was chosen for a limit that may since have fallen.
  const size_t leastBytes =
      std::clamp(budget_.limitBytes / 2, blockSize_.bytes(), FewestBlocks * blockSize_.bytes());
  const size_t bytes =
      std::max({budget_.pagingBytes(ordinaryBytes_, neighbourCacheBytes_),
                budget_.alone(guaranteed).pagingBytes(ordinaryBytes_, 0), leastBytes});
  budgetBytes_ = bytes;
  budgetPerThread_ = bytes / std::max<size_t>(activeThreads_.size(), 1);
  scheduler_.setBudget(bytes, budget_.kernelEnforces,
                       budget_.cache.mappedByOthers + neighbourCacheBytes_ >=
                           SmallestNeighbourBytes);
  scheduler_.setDirtyThreshold(budget_.dirtyBytes);
  scheduler_.setShared(budget_.pagingPeers > 0);
  const bool hinting = mode_ != Mode::Off && !stopped_ && scheduler_.dataBytes() > bytes;
  setSweepMask(hinting ? ~(blockSize_.bytes() / Filter::StripsPerBlock - 1) : 0);
}

void Pager::stop() {
  const std::scoped_lock lock(mutex_);
  stopped_ = true;
  setSweepMask(0);
  scheduler_.journal() = {};
  errands_.close();
  turnEnded_.notify_all();
}

} // namespace pagehint
