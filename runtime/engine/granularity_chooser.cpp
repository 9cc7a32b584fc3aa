#include "engine/granularity_chooser.h"

namespace pagehint {
namespace {

/// A hinted block is fetched ahead, in small pages if its array has those.
PagedRegion::Use::Prices priceOfSweptBlock() {
  const Duration inSmallPages = tuning.fetchedPagePrice * static_cast<int>(PageSet().size());
  return {inSmallPages, inSmallPages, tuning.blockPrice};
}

} // namespace

Granularity GranularityChooser::best(const PagedRegion &region) const {
  const PagedRegion::Use &use = region.use;
  const auto isRecent = [&](std::optional<Time> time) {
    return time && model_.now - *time < tuning.adviceLifetime;
  };
  if (model_.mode == Mode::Off || region.backing == Backing::Swap)
    return Granularity::ReadAround;
  if (hasTooManyThreads_ || isRecent(use.lastPageFetch))
    return Granularity::SinglePage;
  if (region.isLeftToKernel && use.wantsBlocks() && model_.fitsOnlyInPages)
    return Granularity::ReadAround;
  if (!use.instead && isRecent(use.lastBlockFetch))
    return Granularity::ExactBlock;
  if (use.isRandom)
    return Granularity::SinglePage;
  // A user's file gets huge pages only for sweeps, or under a policy, which deals in blocks.
  const bool suitsBlocks =
      region.backing == Backing::Scratch ||
      (model_.hasPolicy && region.backing == Backing::ReadOnlyFile && !region.hidesResidency);
  return use.instead.value_or(suitsBlocks ? Granularity::WholeBlock : Granularity::ReadAround);
}

void GranularityChooser::choose(Entry &region) {
  const Granularity chosen = best(region.value);
  model_.hasNewGranularity |= std::exchange(region.value.granularity, chosen) != chosen;
}

void GranularityChooser::chooseForAll() {
  model_.regions.forEachEntry(AllAddresses, [&](Entry &region) { choose(region); });
}

void GranularityChooser::review() {
  if (std::exchange(hadPolicy_, model_.hasPolicy) == model_.hasPolicy && model_.now < nextReview_)
    return;
  nextReview_ = model_.now + tuning.measuringInterval;
  chooseForAll();
}

void GranularityChooser::noteBlockFetch(Block block, bool isSwept) {
  if (!isSwept)
    noteMiss(block, model_.bytesOf(block));
  sweptBytes_ += isSwept ? model_.bytesOf(block) : 0;
  model_.regions.forEachEntry(model_.blockSize.addresses(block), [&](Entry &region) {
    PagedRegion::Use &use = region.value.use;
    if (use.isRandom && !isSwept)
      return;
    use.lastBlockFetch = model_.now;
    if (use.lastPageFetch && model_.now - *use.lastPageFetch > tuning.smallPagesLifetime)
      use.lastPageFetch.reset();
    if (use.instead && isSwept)
      charge(region, priceOfSweptBlock());
    choose(region);
  });
}

void GranularityChooser::notePageFetch(Entry &region) {
  region.value.use.lastPageFetch = model_.now;
  choose(region);
}

void GranularityChooser::noteMiss(Block block, size_t bytes) {
  PagedRegion::Use &use = model_.regionOf(block)->value.use;
  if (!use.isWatched() && !use.isRandom)
    use.missedBytes += bytes;
}

/// A trial costs a few blocks of each array, so only the arrays that have missed most get one.
void GranularityChooser::startTrials(TrialSchedule::Usage usage) {
  usage.sweptBytes = sweptBytes_;
  const std::optional<TrialSchedule::Round> round = schedule_.due(usage);
  if (!round)
    return;
  std::multimap<size_t, Entry *, std::greater<>> suspects;
  model_.regions.forEachEntry(AllAddresses, [&](Entry &region) {
    const size_t bytes = std::exchange(region.value.use.missedBytes, 0);
    if (bytes > 0 && !region.value.use.isWatched() && !region.value.hidesResidency)
      suspects.emplace(bytes, &region);
  });
  for (const auto &[bytes, region] : suspects | std::views::take(round->arrays))
    if (bytes >= tuning.suspectShare.of(suspects.begin()->first))
      startTrial(*region, round->timePerBlock);
}

void GranularityChooser::startTrial(Entry &region, Duration timePerBlock) {
  PagedRegion::Use &use = region.value.use;
  if (isInBlocks(region.value.granularity))
    for (const Block block : model_.blocks.within(model_.blockSize.covering(region.range)))
      model_.blocks.update(
          block, [](BlockTable::Contents &contents) { contents.mayBeHuge = !contents.isPartial; });
  use.before = use.instead;
  // After read-around one load maps the pages beside it too, and a column would pass for a sweep.
  // So an array that has evidently been wasteful is tried in single pages.
  use.mayRevisit =
      timePerBlock <= (use.instead ? tuning.sparseUseOfReadAround : tuning.sparseUseOfBlock);
  use.instead = use.mayRevisit ? Granularity::SinglePage : Granularity::ReadAround;
  use.trialSpans = tuning.trialSpans;
  use.prices = {};
  model_.counters.add(Counter::Trials);
  choose(region);
}

/// Pages that stay mapped never show their uses, though a walk down the columns comes back to each
/// many times. Where that may be so, every new run is priced as a miss.
void GranularityChooser::noteUse(Block block, const PageSet &pages) {
  Entry &region = *model_.regionOf(block);
  PagedRegion::Use &use = region.value.use;
  if (!use.isWatched())
    return;
  const auto count = static_cast<int>(pages.count());
  Prices prices{tuning.fetchedPagePrice * count, tuning.usedPagePrice * count};
  const BlockSize spanSize(std::min(tuning.readAround, HugePageBytes));
  bool endsTrial = false;
  for (const AddressRange &run : runsOf(pages, model_.blockSize.addresses(block).begin)) {
    const bool isNew = !continuesRecentRun(run);
    if (isNew)
      prices.page += tuning.faultPrice;
    // What stays mapped takes room too.
    if (recentBlocks_.misses(block, model_.budgetBlocks() / 2) || (isNew && use.mayRevisit))
      prices.block += tuning.blockPrice;
    for (const Block span : spanSize.covering(run).values())
      if (recentSpans_.misses(span, model_.budget.bytes / spanSize.bytes()) ||
          (isNew && use.mayRevisit)) {
        prices.readAround += tuning.readAroundPrice;
        endsTrial |= use.trialSpans == 1;
        use.trialSpans = saturatingSub(use.trialSpans, 1);
      }
  }
  charge(region, prices);
  if (endsTrial && use.instead && std::exchange(use.before, use.instead) != use.instead)
    schedule_.noteWaste();
}

/// Samples cut a sweep into runs, each of which adjoins one that was seen just before.
bool GranularityChooser::continuesRecentRun(AddressRange run) {
  const size_t continued = std::erase_if(recentRuns_, [&](AddressRange other) {
    return other.end == run.begin || other.begin == run.end;
  });
  recentRuns_.push_front(run);
  recentRuns_.resize(std::min(recentRuns_.size(), tuning.unexplainedUses));
  return continued > 0;
}

/// Prices count from the lowest, and are capped so that the distant past is forgotten. The array
/// changes once its granularity has cost enough more than the cheapest.
void GranularityChooser::charge(Entry &region, const Prices &added) {
  PagedRegion::Use &use = region.value.use;
  Prices &prices = use.prices;
  prices = {prices.page + added.page, prices.readAround + added.readAround,
            prices.block + added.block};
  const Duration lowest = std::min({prices.page, prices.readAround, prices.block});
  for (Duration *price : {&prices.page, &prices.readAround, &prices.block})
    *price = std::min(*price - lowest, tuning.mostPrice);

  const bool isInPages = use.instead == Granularity::SinglePage;
  if ((isInPages ? prices.page : prices.readAround) < tuning.switchPrice && use.isWatched())
    return;
  if (prices.block == 0s)
    use.instead.reset();
  else
    use.instead = prices.readAround == 0s ? Granularity::ReadAround : Granularity::SinglePage;
  // Blocks may be better still, which takes longer to show.
  if (isInPages && use.instead == Granularity::ReadAround)
    use.trialSpans = tuning.trialSpans;
  choose(region);
}

/// A thread that reclaims hides a whole folio from the others, and the kernel kills a cgroup in
/// which it finds none. So with many threads in little memory, faults read single pages.
void GranularityChooser::noteThreads(size_t count) {
  const size_t hugePages = model_.budget.cacheBytes / HugePageBytes;
  const bool tooMany = count / tuning.threadsPerHugePage > hugePages + 1;
  if (!std::exchange(hasTooManyThreads_, tooMany) && tooMany)
    chooseForAll();
}

void GranularityChooser::expectRandomAccess(AddressRange range, bool isRandom) {
  model_.regions.forEachEntry(range, [&](Entry &region) {
    if (region.range.intersect(range).size() <= region.range.size() / 2)
      return;
    region.value.use = {.isRandom = isRandom};
    choose(region);
  });
}

} // namespace pagehint
