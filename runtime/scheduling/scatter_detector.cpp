#include "scheduling/scatter_detector.h"

#include <algorithm>

namespace pagehint {
namespace {

using namespace std::chrono_literals;

/// One core takes longer than this to go through a huge page.
constexpr Duration FastestUseOfBlock = 100us;
constexpr uint64_t FewestFaults = 8;
/// Reading this much costs about the same as waiting for one more page.
constexpr uint64_t FaultCostBytes = 64 * KiB;

/// The helper's own, and those of threads that catch up with it.
constexpr uint64_t FaultsPerFetch = 3;

/// A sweep may take a fault for each block until the advice of earlier hints has been undone.
constexpr unsigned UpdatesToBeSure = 8;

/// A try at huge pages empties memory of small ones, so the tries grow rarer.
constexpr Duration ShortestPeriod = 2s;
constexpr Duration LongestPeriod = 32s;
constexpr Duration TrialTime = 2s;
constexpr Duration ShortestSinglePages = 400ms;
constexpr Duration LongestSinglePages = 6400ms;

} // namespace

bool ScatterDetector::update(const Usage &usage, Time now) {
  if (now < until_)
    chooseReadAround(usage, now);
  wastefulUpdates_ = now >= until_ && isWasteful(usage) ? wastefulUpdates_ + 1 : 0;
  last_ = usage;
  const bool isOnTrial = period_ > 0s && now < until_ + TrialTime;
  if (wastefulUpdates_ >= (isOnTrial ? 2 : UpdatesToBeSure)) {
    period_ = isOnTrial ? std::min(2 * period_, LongestPeriod) : ShortestPeriod;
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
  const bool failedAtOnce = now < singlePagesUntil_ + ShortestSinglePages;
  singlePagesPeriod_ =
      failedAtOnce ? std::min(2 * singlePagesPeriod_, LongestSinglePages) : ShortestSinglePages;
  singlePagesUntil_ = now + singlePagesPeriod_;
  readsAround_ = false;
}

/// Each page that was read around a fault and is then used takes a minor fault of its own.
bool ScatterDetector::isReadAroundInVain(const Usage &usage) const {
  const uint64_t faults =
      usage.majorFaults - last_.majorFaults + usage.minorFaults - last_.minorFaults;
  return usage.readBytes - last_.readBytes > faults * FaultCostBytes;
}

bool ScatterDetector::isWasteful(const Usage &usage) const {
  const uint64_t faults =
      saturatingSub(usage.majorFaults - last_.majorFaults,
                    FaultsPerFetch * (usage.blocksFetched - last_.blocksFetched));
  return faults >= FewestFaults && usage.userTime - last_.userTime < faults * FastestUseOfBlock;
}

} // namespace pagehint
