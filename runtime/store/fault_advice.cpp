#include "store/fault_advice.h"

#include "os/virtual_memory.h"

namespace pagehint {

void FaultAdvice::prepareNewRegion(Entry &region) const {
  region.value.advice.readsHugePages =
      keepsHugePages(region.value) && adviseHugePages(region.range);
}

void FaultAdvice::prepareForPages(Entry &region, Time now, bool readsAround) {
  PagedRegion::Advice &advice = region.value.advice;
  if (region.value.backing == Backing::Swap)
    return;
  if (std::exchange(advice.readsAround, readsAround) != readsAround || !advice.lastPageFetch) {
    os::advise(region.range, MADV_NOHUGEPAGE);
    os::advise(region.range, readsAround ? MADV_NORMAL : MADV_RANDOM);
    advice.readsHugePages = false;
    advice.hasHadSmallPages = true;
  }
  advice.lastFetch = advice.lastPageFetch = now;
}

void FaultAdvice::prepareForBlock(Entry &region, Time now) const {
  PagedRegion::Advice &advice = region.value.advice;
  if (region.value.backing == Backing::Swap || hasTooManyThreads_ ||
      (++advice.blocksSinceReview < tuning.fewestBlocksOfSweep && advice.isScattered))
    return;
  if (!advice.lastFetch ||
      (advice.lastPageFetch && now - *advice.lastPageFetch > tuning.smallPagesLifetime)) {
    advice.lastPageFetch.reset();
    advice.readsHugePages = adviseHugePages(region.range);
    os::advise(region.range, MADV_RANDOM);
  }
  advice.lastFetch = now;
}

void FaultAdvice::review(std::optional<Time> scatteredSince, bool readsAround, Time now) {
  scatteredSince_ = scatteredSince;
  readsAround_ = readsAround;
  model_.regions.forEachEntry(AllAddresses, [&](Entry &region) {
    PagedRegion::Advice &advice = region.value.advice;
    advice.isSwept = std::exchange(advice.blocksSinceReview, 0) >= tuning.fewestBlocksOfSweep;
    region.value.use.isSparse &= !advice.isSwept;
    followUse(region, now);
    if (!advice.lastFetch || now - *advice.lastFetch < tuning.adviceLifetime)
      return;
    advice.lastFetch = advice.lastPageFetch = std::nullopt;
    os::advise(region.range, MADV_NORMAL);
    adviseAtRest(region);
  });
}

void FaultAdvice::followUse(Time now) {
  model_.regions.forEachEntry(AllAddresses, [&](Entry &region) {
    region.value.advice.isSwept &= !region.value.use.isSparse;
    followUse(region, now);
  });
}

void FaultAdvice::followUse(Entry &region, Time now) const {
  PagedRegion::Advice &advice = region.value.advice;
  const PagedRegion::Use &use = region.value.use;
  const bool needsSinglePages = use.isSparse || advice.isRandom || hasTooManyThreads_;
  const bool isScattered =
      advises_ && !advice.isSwept &&
      (use.isSparse || advice.isRandom || (scatteredSince_ && use.lastSweep < *scatteredSince_));
  const bool wasScattered = std::exchange(advice.isScattered, isScattered);
  if (isScattered || hasTooManyThreads_) {
    prepareForPages(region, now, readsAround_ && !needsSinglePages);
  } else if (wasScattered && !advice.isSwept && now - use.lastSweep < tuning.requestLifetime) {
    advice.lastFetch = advice.lastPageFetch = std::nullopt;
    os::advise(region.range, MADV_NORMAL);
    adviseAtRest(region);
  }
}

void FaultAdvice::followThreadCount(size_t threads, Time now) {
  const size_t hugePages = model_.budget.cacheBytes / HugePageBytes;
  const bool tooMany = advises_ && threads / tuning.threadsPerHugePage > hugePages + 1;
  if (!std::exchange(hasTooManyThreads_, tooMany) && tooMany)
    followUse(now);
}

void FaultAdvice::followPolicy() {
  if (std::exchange(hasPolicy_, model_.hasPolicy) != hasPolicy_)
    model_.regions.forEachEntry(AllAddresses, [&](const Entry &region) {
      if (region.value.backing == Backing::ReadOnlyFile && !region.value.advice.lastFetch)
        adviseAtRest(region);
    });
}

void FaultAdvice::expectRandomAccess(AddressRange range, bool isRandom, Time now) {
  model_.regions.forEachEntry(range, [&](Entry &region) {
    if (!advises_ || region.range.intersect(range).size() <= region.range.size() / 2)
      return;
    region.value.advice.isRandom = region.value.advice.isScattered = isRandom;
    if (isRandom)
      prepareForPages(region, now);
  });
}

void FaultAdvice::adviseAtRest(const Entry &region) const {
  if (keepsHugePages(region.value))
    adviseHugePages(region.range);
  else
    os::advise(region.range, MADV_NOHUGEPAGE);
}

bool FaultAdvice::adviseHugePages(AddressRange range) const {
  return advises_ && model_.blockSize.bytes() == HugePageBytes && os::adviseHugePages(range);
}

} // namespace pagehint
