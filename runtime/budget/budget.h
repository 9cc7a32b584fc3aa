#pragma once

#include "model/tuning.h"

#include <algorithm>
#include <string_view>

namespace pagehint {

/// The page cache of all the processes under one limit.
struct PageCache {
  size_t totalBytes = 0;
  size_t activeBytes = 0; ///< What the kernel has seen used more than once.
  size_t mappedByOthers = 0;
  size_t mappedByThis = 0;
};

/// How much memory the process may use at one moment.
struct Budget {
  size_t limitBytes = 0;
  const char *limitSource = "none";
  /// The kernel reclaims file pages at this limit, whatever the runtime does.
  bool kernelEnforces = true;
  /// The limit, less a reserve and what other processes use.
  size_t capacityBytes = 0;
  /// The part of the capacity that the process's ordinary memory now takes.
  size_t ordinaryBytes = 0;
  PageCache cache;
  /// The swap that the process has, and that it could still get.
  size_t swapBytes = 0;
  /// The capacity already leaves out the kernel's present records of the cached pages.
  bool excludesRecords = false;

  /// The other processes that have the runtime and are under this limit, and those that page.
  size_t peers = 0;
  size_t pagingPeers = 0;
  /// What the capacity would be if they got nothing but the ordinary memory that they have touched.
  size_t undividedBytes = 0;
  /// Their part of the memory that they are not using just now.
  size_t idleBytes = 0;
  /// The part of the capacity that they have yet to give up, unless the kernel will take it.
  size_t owedBytes = 0;
  /// The part that ordinary memory must leave, since it may be impossible to move.
  size_t keptFreeBytes = 0;
  /// With more dirty data than this the kernel starts to write it, and soon slows down the writers.
  size_t dirtyBytes = SIZE_MAX;

  /// Version 1 of cgroups slows down writers only for the dirty pages of the whole machine.
  bool mayFillWithDirtyPages() const { return limitSource == std::string_view("cgroup-v1"); }

  /// What this would be with no other process, under a limit of `bytes` or its own if that is less.
  Budget alone(size_t bytes) const;

  /// What is left for file pages, given that ordinary allocations of `allocatedBytes` may all be
  /// touched at any moment, and that others use `cachedBytes` without mapping them.
  size_t pagingBytes(size_t allocatedBytes, size_t cachedBytes) const {
    const size_t left =
        saturatingSub(capacityBytes, std::max(ordinaryBytes, allocatedBytes) + owedBytes);
    const size_t own = left - std::min(cachedBytes, tuning.mostNeighbourCache.of(left));
    return own - tuning.kernelRecords.of(own) / (excludesRecords ? 2 : 1);
  }

  /// Huge pages are by far the fastest, but several streams of them must fit. Ordinary memory that
  /// could not be moved may leave no room for even a few.
  BlockSize blockSize(size_t allocatedBytes) const {
    Budget settled = *this;
    settled.owedBytes = 0;
    const size_t left = settled.pagingBytes(allocatedBytes, 0);
    const size_t room = left < tuning.fewestBlocks * HugePageBytes ? left : capacityBytes;
    return BlockSize(room >= tuning.fewestHugeBlocks * HugePageBytes
                         ? HugePageBytes
                         : std::clamp(std::bit_floor(room / tuning.fewestSmallBlocks),
                                      BlockSize::SmallestBytes, HugePageBytes));
  }
};

inline size_t capacityUnder(size_t limit) {
  return saturatingSub(limit, tuning.reserve.of(limit) + tuning.leastReserve);
}

/// The reverse of what Budget::pagingBytes takes off for the kernel's records.
inline size_t withKernelRecords(size_t pagedBytes) {
  const auto [records, whole] = tuning.kernelRecords;
  return Share(whole, std::max(whole - records, 1U)).of(pagedBytes);
}

inline Budget Budget::alone(size_t bytes) const {
  Budget budget = *this;
  budget.capacityBytes = capacityUnder(std::min(bytes, limitBytes));
  budget.owedBytes = 0;
  return budget;
}

/// A source of the budget.
class BudgetSource {
public:
  virtual ~BudgetSource() = default;
  virtual const char *name() const = 0;
  virtual Budget measure() = 0;
};

} // namespace pagehint
