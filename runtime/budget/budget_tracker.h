#pragma once

#include "budget/neighbour_cache.h"
#include "model/model.h"
#include "support/byte_size.h"

namespace pagehint {

/// Makes the one snapshot of the budget that the engine works to. It is fed a measurement now and
/// then, and between those follows what the program allocates.
class BudgetTracker {
public:
  explicit BudgetTracker(const Budget &first) : measured_(first) {}

  /// `ownCacheBytes` is the page cache that is known to be this process's.
  void update(const Budget &measured, size_t ownCacheBytes, Time now) {
    measured_ = measured;
    neighbourCacheBytes_ = neighbourCache_.update(measured.cache, ownCacheBytes, now);
  }

  /// Says how much ordinary memory is allocated, touched or not.
  void setOrdinaryBytes(size_t bytes) {
    // What was freed or moved to scratch is available now, not at the next measurement.
    measured_.ordinaryBytes =
        saturatingSub(measured_.ordinaryBytes, saturatingSub(ordinaryBytes_, bytes));
    ordinaryBytes_ = bytes;
  }

  PagingBudget snapshot(BlockSize blockSize) const {
    Budget budget = measured_;
    if (pagesToSwap) // Ordinary memory is then itself being paged.
      budget.ordinaryBytes = 0;
    // The block size was chosen for a limit that may since have fallen.
    const size_t least = std::clamp(budget.limitBytes / 2, blockSize.bytes(),
                                    tuning.fewestBlocks * blockSize.bytes());
    return {.bytes = std::max({budget.pagingBytes(ordinaryBytes_, neighbourCacheBytes_),
                               budget.alone(minimumBytes()).pagingBytes(ordinaryBytes_, 0), least}),
            .kernelEnforces = budget.kernelEnforces,
            .hasNeighbours =
                budget.cache.mappedByOthers + neighbourCacheBytes_ >= tuning.smallestNeighbour,
            .isShared = budget.pagingPeers > 0,
            .dirtyBytes = budget.dirtyBytes,
            .cacheBytes =
                budget.kernelEnforces
                    ? saturatingSub(budget.capacityBytes + budget.idleBytes, budget.ordinaryBytes)
                    : SIZE_MAX};
  }

  const Budget &measured() const { return measured_; }
  size_t ordinaryBytes() const { return ordinaryBytes_; }
  size_t minimumBytes() const { return minimum ? minimum->bytes(measured_.limitBytes) : 0; }

  /// What is not given up to other processes.
  std::optional<MemoryLimit> minimum;
  bool pagesToSwap = false;

private:
  Budget measured_;
  NeighbourCache neighbourCache_;
  size_t neighbourCacheBytes_ = 0;
  size_t ordinaryBytes_ = 0;
};

} // namespace pagehint
