#include "budget/neighbour_cache.h"

#include <utility>

namespace pagehint {

size_t NeighbourCache::update(const PageCache &cache, size_t ownBytes, Time now) {
  const size_t foreignNow = saturatingSub(cache.totalBytes, std::max(ownBytes, cache.mappedByThis) +
                                                                cache.mappedByOthers);
  // Only a change that lasts is believed.
  const size_t before = std::exchange(lastForeignBytes_, foreignNow);
  const size_t foreign = staleBytes_ ? std::min(foreignNow, before) : foreignNow;
  const size_t atMost = staleBytes_ ? std::max(foreignNow, before) : foreignNow;

  size_t stale = staleBytes_.value_or(saturatingSub(foreign, cache.activeBytes));
  // The kernel takes stale pages before others.
  stale = std::min(stale, saturatingSub(atMost, workingBytes_));
  if (leasedBytes_ > 0 && now - leaseStart_ > lease_) {
    stale = foreign;
    leasedBytes_ = 0;
    lease_ = std::min(2 * lease_, tuning.longestNeighbourLease);
  }
  staleBytes_ = stale;

  workingBytes_ = std::min(cache.activeBytes, saturatingSub(foreign, stale));
  if (workingBytes_ > leasedBytes_ + tuning.cacheNoise) {
    leasedBytes_ = workingBytes_;
    leaseStart_ = now;
  }
  return workingBytes_;
}

} // namespace pagehint
