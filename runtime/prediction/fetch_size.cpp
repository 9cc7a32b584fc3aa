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
  });
  startWindow(userTime);
  return hasChanged;
}

bool FetchSizeChooser::noteRun(AddressRange run, Time now) {
  RegionTable::Entry *entry = model_.regions.find(run);
  if (entry == nullptr || entry->value.advice.isRandom)
    return false;
  usedInPages_ += run.size();
  if (runs_.size() > tuning.mostMatches)
    runs_.clear();
  std::vector<AddressRange> &runs = runs_[entry->value.start];
  std::erase_if(runs, [&](AddressRange other) {
    const bool adjoins = other.end == run.begin || other.begin == run.end;
    if (adjoins)
      run = {std::min(run.begin, other.begin), std::max(run.end, other.end)};
    return adjoins;
  });
  if (run.size() < tuning.runOfSweep) {
    // More sweeps than this could not each have a few blocks.
    runs.push_back(run);
    if (std::ssize(runs) > std::clamp<Block>(model_.budgetBlocks() / 4, 1, tuning.unexplainedUses))
      runs.erase(runs.begin());
    return false;
  }
  runs.clear();
  if (std::exchange(entry->value.use.isSparse, false))
    evidenceBytes_ = usedInPages_ < 8 * tuning.runOfSweep
                         ? std::min(2 * evidenceBytes_, 8 * tuning.evidenceOfWaste)
                         : std::max(evidenceBytes_ / 2, tuning.evidenceOfWaste / 2);
  entry->value.use.lastSweep = now;
  return true;
}

} // namespace pagehint
