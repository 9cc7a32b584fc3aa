#pragma once

#include "memory/scratch_memory.h"
#include "memory/world_stop.h"

namespace pagehint {

/// The program's large ranges of ordinary memory, touched or not, and the moving of ordinary memory
/// to scratch at its present addresses. It is not thread-safe.
class OrdinaryMemory {
public:
  enum class Kind : uint8_t { Data, Stack, Unmovable };

  OrdinaryMemory(ScratchMemory &scratch, PagedRegions &pagedRegions, WorldStop &worldStop,
                 const RangeMap<bool> &keptInMemory, Counters &counters)
      : scratch_(scratch), pagedRegions_(pagedRegions), worldStop_(worldStop),
        keptInMemory_(keptInMemory), counters_(counters) {}

  size_t bytes() const { return ranges_.totalSize(); }
  size_t bytesWithin(AddressRange range) const { return ranges_.sizeWithin(range); }
  bool overlaps(AddressRange range) const { return bytesWithin(range) > 0; }

  void adopt(AddressRange range, Kind kind = Kind::Data) { ranges_.join(range, kind); }
  void forget(AddressRange range) { ranges_.erase(range); }
  void forgetStacks();
  void moved(AddressRange range, uintptr_t distance);

  /// Moves ranges, largest first, until `allowance` bytes or fewer remain. It does nothing unless
  /// other threads can be kept from writing to them.
  std::optional<Error> migrateDownTo(size_t allowance);
  /// Moves the huge pages that have never been touched.
  void migrateUntouched();
  /// Moves a range that nothing can be writing to.
  std::optional<Error> migrate(AddressRange range, const std::vector<os::Mapping> &mappings);
  /// Moves what has no record here: the C library's heaps, the first thread's stack, and with
  /// `hasUnseenChunks` large allocations too. Returns whether the heaps have moved.
  Result<bool> migrateLibcMemory(bool hasUnseenChunks);
  /// Has ranges paged to swap where they are, until `allowance` bytes or fewer remain.
  void swapDownTo(size_t allowance);

private:
  std::vector<AddressRange> movableLargestFirst() const;
  std::optional<Error> migrateNeighbours(std::vector<AddressRange> largestFirst, size_t allowance);
  std::optional<Error> migrateUntouched(AddressRange range,
                                        const std::vector<os::Mapping> &mappings);
  std::optional<Error> moveIn(const os::Mapping &mapping, Contents contents);

  ScratchMemory &scratch_;
  PagedRegions &pagedRegions_;
  WorldStop &worldStop_;
  const RangeMap<bool> &keptInMemory_;
  Counters &counters_;
  RangeMap<Kind> ranges_;
  Time nextMigration_;
};

} // namespace pagehint
