#include "prediction/fetch_size.h"

namespace pagehint {

uint64_t FetchSizeChooser::missedBytes() const {
  return model_.counters[Counter::BytesFaulted] +
         model_.counters[Counter::BytesFetchedByPrediction];
}

void FetchSizeChooser::startWindow(Duration userTime) {
  if (std::exchange(missedBefore_, missedBytes()) != missedBefore_)
    model_.regions.forEachEntry(
        AllAddresses, [](RegionTable::Entry &region) { region.value.use.missedBytes = 0; });
  userTimeBefore_ = userTime;
}

bool FetchSizeChooser::noteTime(Duration userTime) {
  if (userTime - userTimeBefore_ > tuning.sparseUseOfBlock * (evidenceBytes_ / HugePageBytes))
    startWindow(userTime);
  if (missedBytes() - missedBefore_ < evidenceBytes_)
    return false;
  bool hasChanged = false;
  model_.regions.forEachEntry(AllAddresses, [&](RegionTable::Entry &entry) {
    PagedRegion &region = entry.value;
    if (region.advice.isScattered ||
        region.use.missedBytes < tuning.shareOfWaste.of(evidenceBytes_))
      return;
    region.use.isSparse = hasChanged = true;
    usedInPages_ = 0;
    runs_.erase(region.start);
  });
  startWindow(userTime);
  return hasChanged;
}

bool FetchSizeChooser::noteRun(AddressRange run, AddressRange mapped, Time now) {
  RegionTable::Entry *entry = model_.regions.find(run);
  if (entry == nullptr || entry->value.advice.isRandom)
    return false;
  usedInPages_ += run.size();
  if (runs_.size() > tuning.mostMatches)
    runs_.clear();
  std::vector<Run> &runs = runs_[entry->value.start];
  Run joined{mapped, run.size(), now};
  std::erase_if(runs, [&](const Run &other) {
    const bool adjoins = other.range.end >= mapped.begin && other.range.begin <= mapped.end;
    if (adjoins)
      joined = {{std::min(joined.range.begin, other.range.begin),
                 std::max(joined.range.end, other.range.end)},
                joined.usedBytes + other.usedBytes,
                now,
                std::max(joined.samples, other.samples + (other.lastGrowth < now ? 1 : 0))};
    return adjoins;
  });
  // One fault may map all of a large folio, so the run must have grown while it was watched.
  if (joined.usedBytes < tuning.runOfSweep || joined.samples < 3) {
    // More sweeps than this could not each have a few blocks.
    runs.push_back(joined);
    if (std::ssize(runs) > std::clamp<Block>(model_.budgetBlocks() / 4, 1, tuning.unexplainedUses))
      runs.erase(runs.begin());
    return false;
  }
  runs.clear();
  if (std::exchange(entry->value.use.isSparse, false))
    evidenceBytes_ = usedInPages_ < 8 * tuning.runOfSweep
                         ? std::min(2 * evidenceBytes_, 8 * tuning.evidenceOfWaste)
                         : std::max(evidenceBytes_ / 2, tuning.evidenceOfWaste / 4);
  entry->value.use.lastSweep = now;
  return true;
}

} // namespace pagehint
