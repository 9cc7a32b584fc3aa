#include "sources/scatter_detector.h"

#include <algorithm>

namespace pagehint {

bool ScatterDetector::update(const Usage &usage, Time now) {
  if (now < until_)
    chooseReadAround(usage, now);
  wastefulUpdates_ = now >= until_ && isWasteful(usage) ? wastefulUpdates_ + 1 : 0;
  last_ = usage;
  const bool isOnTrial = period_ > 0s && now < until_ + tuning.shortestSmallPages;
  if (wastefulUpdates_ >= (isOnTrial ? 2 : tuning.intervalsToBeSure)) {
    period_ =
        isOnTrial ? std::min(2 * period_, tuning.longestSmallPages) : tuning.shortestSmallPages;
    until_ = now + period_;
    readsAround_ = true;
    vainUpdates_ = 0;
  }
  return now < until_;
}

/// Single pages do not show when the program has gone on to sweep, so they too end after a while.
void ScatterDetector::chooseReadAround(const Usage &usage, Time now) {
  if (!readsAround_) {
    readsAround_ = now >= singlePagesUntil_;
    vainUpdates_ = 0;
    return;
  }
  vainUpdates_ = isReadAroundInVain(usage) ? vainUpdates_ + 1 : 0;
  if (vainUpdates_ < 2)
    return;
  const bool failedAtOnce = now < singlePagesUntil_ + tuning.shortestSinglePages;
  singlePagesPeriod_ = failedAtOnce ? std::min(2 * singlePagesPeriod_, tuning.longestSinglePages)
                                    : tuning.shortestSinglePages;
  singlePagesUntil_ = now + singlePagesPeriod_;
  readsAround_ = false;
}

/// Each page that was read around a fault and is then used takes a minor fault of its own.
bool ScatterDetector::isReadAroundInVain(const Usage &usage) const {
  const uint64_t faults =
      usage.majorFaults - last_.majorFaults + usage.minorFaults - last_.minorFaults;
  return usage.readBytes - last_.readBytes > faults * tuning.requestCost;
}

bool ScatterDetector::isWasteful(const Usage &usage) const {
  const uint64_t faults =
      saturatingSub(usage.majorFaults - last_.majorFaults,
                    tuning.faultsPerFetch * (usage.blocksFetched - last_.blocksFetched));
  return faults >= tuning.fewestFaults &&
         usage.userTime - last_.userTime < faults * tuning.fastestUseOfBlock;
}

} // namespace pagehint
