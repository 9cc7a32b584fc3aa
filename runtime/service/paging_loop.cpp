#include "service/paging_loop.h"

#include "config/node_profile.h"
#include "limits/budget_sources.h"
#include "os/process_usage.h"
#include "os/system.h"
#include "os/thread_census.h"
#include "policies/catalogue.h"

#include <pagehint/hint_abi.h>

uintptr_t pagehint_paging_mask = 0;

namespace pagehint {

PagingLoop::PagingLoop(const Options &options, const Budget &budget,
                       std::unique_ptr<BudgetSource> source, BlockSize blockSize, BlockMap &map,
                       Channels &channels, Host host)
    : options_(options), host_(std::move(host)), channels_(channels),
      registration_(PeerRegistration::of(options)), budgetSource_(std::move(source)),
      budget_(budget), model_{blockSize, map, options.mode, options.discarding} {
  budget_.minimum = options.memoryMinimum;
  model_.journal.isKept = !options.tracePath.empty();
  engine_.policies().isModified = [this](AddressRange range) { return store_->isModified(range); };
  engine_.policies().warn = host_.warn;
  if (!options.earlierRunPath.empty())
    learnFrom(options.earlierRunPath);
}

void PagingLoop::learnFrom(const std::string &path) {
  const std::string bytes = os::readFile(path).value_or("");
  std::vector<Block> words(bytes.size() / sizeof(Block));
  bytes.copy(reinterpret_cast<char *>(words.data()), words.size() * sizeof(Block));
  engine_.setBudget(budget_.snapshot(model_.blockSize));
  predictor_.learn(words);
}

void PagingLoop::start(os::Doorbell &doorbell) {
  hasPrivateDescriptors_ = os::usePrivateDescriptors();
  store_->start(doorbell, hasPrivateDescriptors_);
  if (options_.tracePath.empty())
    return;
  Result<Recorder> started =
      hasPrivateDescriptors_
          ? Recorder::start(options_.tracePath, model_.blockSize, Clock::now())
          : Error{"no trace is written, since a helper cannot have descriptors of its own here"};
  if (started) {
    recorder_ = std::move(*started);
    return;
  }
  host_.warn(started.error().message);
  model_.journal = {};
}

Duration PagingLoop::iterate() {
  const Time now = Clock::now();
  for (const Completion &completion : store_->takeCompleted(now))
    engine_.complete(completion);
  // Where blocks that nothing hints are evicted here, only scans keep the limit. Under a policy,
  // sampling says when blocks are coming in, and there is little to see at any other time.
  const bool isUrgent = engine_.evictsUnhinted() &&
                        (!model_.hasPolicy || !hasPrivateDescriptors_ || sampler_.isFaulting(now));
  if (hasPrivateDescriptors_)
    stallSampler_.step(now, channels_.awaitedTag, mayLackHints(now));
  const bool isFirstScan = scan(now, isUrgent);
  takeRequests(now);
  if (now >= nextCensus_) {
    nextCensus_ = now + tuning.censusInterval;
    engine_.granularity().noteThreads(os::programThreadCount());
    if (hasPrivateDescriptors_ && options_.mode != Mode::Off && mayLackHints(now)) {
      const os::ProcessUsage usage = os::processUsage();
      engine_.granularity().startTrials(
          {os::othersUserTime(), usage.readBytes, usage.dirtiedBytes});
    }
  }
  const Time nextSample = isFirstScan ? Time::max() : sample(now);
  store_->submit(engine_.schedule(now), now);
  if (recorder_)
    recorder_->record(model_, now);

  if (isFirstScan)
    return tuning.shortestPoll / 4;
  if (model_.dataBytes() <= model_.budget.bytes)
    return recorder_ ? tuning.longestPoll : tuning.measuringInterval;
  const Time next = std::min(isUrgent ? nextScan_ : Time::max(), nextSample);
  return std::max(tuning.shortestPoll,
                  std::min({next - now, (now - lastRequest_) / 4, tuning.longestPoll}));
}

/// Sampling would cost a program that hints everything a few percent. A hinted sweep also falls
/// silent while it waits for the disk.
bool PagingLoop::mayLackHints(Time now) const {
  const Duration longestSilence =
      model_.streams.live().empty() ? tuning.hintSilence : tuning.requestLifetime;
  return model_.dataBytes() > model_.budget.bytes && !model_.followsPlan &&
         (now - lastRequest_ > longestSilence || now - model_.lastUnhinted < tuning.hintSilence);
}

/// Returns when the next sample is due.
Time PagingLoop::sample(Time now) {
  // Small pages are so dear to sample that it would slow down a loop that hints them.
  const auto isWatched = [](const RegionTable::Entry &one) { return one.value.use.isWatched(); };
  const bool isWanted = ((recorder_ || (predicts_ && mayLackHints(now))) &&
                         now - model_.lastHintedPieces > tuning.requestLifetime) ||
                        (mayLackHints(now) && model_.regions.firstWhere(0, isWatched) != nullptr);
  if (!hasPrivateDescriptors_ || !(model_.hasPolicy || isWanted))
    return Time::max();
  const Time next = sampler_.step(now);
  predict(now);
  return next;
}

void PagingLoop::predict(Time now) {
  Predictor::Actions actions = predictor_.takeActions(now);
  for (const Block block : actions.toUnmap)
    sampler_.unmap(block, now);
  for (const Block block : actions.toUnmapIfCheap)
    sampler_.unmap(block, now, true);
  for (Request &request : actions.requests) {
    request.write = request.kind == Request::Kind::Release &&
                    store_->isModified(model_.blockSize.addresses(request.blocks));
    engine_.handle(Channels::MostThreads, request, now);
  }
}

/// Returns true while new regions are being scanned for the first time.
bool PagingLoop::scan(Time now, bool isUrgent) {
  // A kernel that had to reclaim what is not known here would also write the tiles that are held.
  if (const bool isTiling = channels_.tiledCalls > 0;
      std::exchange(model_.followsPlan, isTiling) != isTiling && isTiling)
    scanner_.scanScratch();
  hasNewRegions_ = hasNewRegions_ && scanner_.scanNew();
  if (hasNewRegions_ || now < nextScan_)
    return hasNewRegions_;
  scanner_.scanNext();
  hiddenScanner_.scanNext(hasPrivateDescriptors_);
  const size_t usualRest = model_.hasPolicy ? tuning.scanRestWithPolicy : tuning.scanRest;
  nextScan_ = now + (Clock::now() - now) * (isUrgent ? tuning.urgentRest : usualRest);
  return false;
}

void PagingLoop::takeRequests(Time now) {
  channels_.forEach([&](ThreadIndex thread, Channel &channel) {
    const auto handle = [&](const Request &request) { engine_.handle(thread, request, now); };
    if (channel.queue.drain(handle) == 0)
      return;
    lastRequest_ = now;
    if (lastRequests_.insert_or_assign(thread, now).second)
      applyBudget();
  });
}

void PagingLoop::addRegion(AddressRange range, const Region &region) {
  takeRequests(Clock::now());
  engine_.addRegion(range, region);
  predictor_.addRegion(range);
  model_.shadowCache.isInUse |= region.isHiddenFile();
  budget_.pagesToSwap |= region.backing == Backing::Swap;
  hasNewRegions_ = true;
  applyBudget();
}

void PagingLoop::removeRegion(AddressRange range) {
  takeRequests(Clock::now());
  engine_.removeRegion(range);
  sampler_.forget(model_.blockSize.covering(range));
  predictor_.forget(model_.blockSize.covering(range));
  applyBudget();
}

void PagingLoop::discard(DiscardCall call, AddressRange pages) {
  takeRequests(Clock::now());
  // Much of the range may have come in without a hint since it was last scanned.
  if (call == DiscardCall::MarkDiscardable)
    for (const AddressRange &part : engine_.discarder().eligibleParts(pages))
      scanner_.scan(part);
  engine_.handle(call, pages);
}

void PagingLoop::expectRandomAccess(AddressRange range, bool isRandom) {
  engine_.granularity().expectRandomAccess(range, isRandom);
  store_->followGranularities();
}

void PagingLoop::setOrdinaryBytes(size_t bytes) {
  budget_.setOrdinaryBytes(bytes);
  applyBudget();
}

void PagingLoop::measure(Time now) {
  if (settings_ && now >= nextReread_)
    rereadSettings(*settings_, now);
  const size_t residentBytes = model_.blocks.chargedBytes();
  // What the kernel has read ahead, or has unmapped to write, is no neighbour's.
  budget_.update(budgetSource_->measure(), std::max(residentBytes, store_->cachedScratchBytes(now)),
                 now);
  std::erase_if(lastRequests_, [&](const auto &thread) { return now - thread.second > 1s; });
  applyBudget();
  // Each fall of its capacity evicts from it, so it must not follow every small change.
  model_.shadowCache.setCapacity(saturatingSub(
      model_.budget.cacheBytes, saturatingSub(residentBytes, model_.shadowCache.activeBytes())));
  peakPeers_ = std::max(peakPeers_, budget_.measured().peers);
  peakOrdinaryBytes_ = std::max(peakOrdinaryBytes_, budget_.measured().ordinaryBytes);
  JobRecord record{.limitBytes = budget_.measured().limitBytes,
                   .minimumBytes = budget_.minimumBytes(),
                   .ordinaryBytes = budget_.ordinaryBytes(),
                   .dataBytes = model_.dataBytes(),
                   .budgetBytes = model_.budget.bytes,
                   .residentBytes = residentBytes,
                   .stallNanoseconds = static_cast<uint64_t>(stallSampler_.stall() / 1ns)};
  if (const std::optional<Thrashing> &thrashing = model_.thrashing.found();
      thrashing && !thrashing->isOver) {
    record.thrashingNanoseconds = thrashing->length / 1ns;
    record.missingBytes = thrashing->missingBytes;
  }
  registration_.report(record);
}

void PagingLoop::applyBudget() {
  engine_.setBudget(budget_.snapshot(model_.blockSize));
  channels_.setBudget(model_.budget.bytes, lastRequests_.size());
  channels_.setDirtyBudget(model_.budget.dirtyBytes);
  channels_.setReadsAreSlow(model_.readsAreSlow());
  const bool hints =
      options_.mode != Mode::Off && !isStopped_ && model_.dataBytes() > model_.budget.bytes;
  std::atomic_ref(pagehint_paging_mask)
      .store(hints ? ~(model_.blockSize.bytes() / Filter::StripsPerBlock - 1) : 0,
             std::memory_order_release);
}

void PagingLoop::rereadSettings(Settings &settings, Time now) {
  if (std::exchange(nextReread_, now + Settings::RereadInterval) == Time())
    loadNodeProfile(settings);
  const Settings::Change change = settings.readRegistries();
  for (const Error &mistake : change.mistakes)
    host_.warn(mistake.message + "; the settings stay as they were");
  if (const Result<Options> options = change.hasChanged ? settings.options() : Error{}) {
    budgetSource_ = makePagingBudget(*options, registration_);
    budget_.minimum = options->memoryMinimum;
    host_.loadPolicies(options->policy);
  }
}

void PagingLoop::loadNodeProfile(const Settings &settings) {
  const Result<FoundProfile> found = findNodeProfile(settings.nodeProfilePaths());
  if (!found) {
    host_.warn(found.error().message + "; that node profile is ignored");
    return;
  }
  nodeProfilePath_ = found->path;
  const NodeProfile &profile = found->profile;
  if (const std::optional<Duration> latency = profile.timeToRead(model_.blockSize.bytes()))
    engine_.expectLatency(*latency);
  // Another kernel may replace pages in another way.
  if (const std::optional<PolicyMaker> maker = findBuiltInPolicy(profile.nearestPolicy);
      maker && profile.kernel == os::kernelRelease())
    model_.shadowCache.setPolicy(*maker);
}

/// What has been flushed outlasts a kill.
void PagingLoop::flushTrace(bool isLast) {
  if (!recorder_)
    return;
  const std::optional<Error> error =
      recorder_->flush(model_, budget_.measured().limitBytes, isLast, Clock::now());
  if (error)
    host_.warn(error->message);
  if (error || isLast) {
    recorder_.reset();
    model_.journal = {};
  }
}

void PagingLoop::describe(Statistics &statistics) const {
  statistics.paging = true;
  statistics.ioMethod = store_->ioMethod();
  statistics.residencySource = store_->residencySource();
  statistics.budgetSource = budgetSource_->name();
  statistics.limitSource = budget_.measured().limitSource;
  statistics.nodeProfile = nodeProfilePath_;
  statistics.shadowPolicy = model_.shadowCache.policyName();
  statistics.peakPeers = peakPeers_;
  statistics.limitBytes = budget_.measured().limitBytes;
  statistics.budgetBytes = model_.budget.bytes;
  statistics.blockBytes = model_.blockSize.bytes();
  statistics.peakResidentBytes = engine_.peakResidentBytes();
  statistics.peakDirtyBytes = engine_.peakDirtyBytes();
  statistics.peakOrdinaryBytes = peakOrdinaryBytes_;
  if (hasPrivateDescriptors_)
    statistics.pagingStallSeconds = inSeconds(stallSampler_.stall());
  statistics.thrashing = model_.thrashing.found();
  statistics.costs.arrays = model_.costs.arrays;
  statistics.costs.tags = model_.costs.tags;
  statistics.costs.instructions = model_.costs.instructions;
  statistics.counters.add(model_.counters);
  channels_.forEach(
      [&](ThreadIndex, const Channel &channel) { statistics.counters.add(channel.counters); });
}

void PagingLoop::stop() {
  isStopped_ = true;
  model_.journal = {};
  applyBudget();
}

} // namespace pagehint
