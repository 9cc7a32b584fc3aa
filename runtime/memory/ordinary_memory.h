#pragma once

#include "memory/scratch_memory.h"

namespace pagehint {

/// The program's large ranges of ordinary memory, which count against the limit whether they have
/// been touched or not. Callers take turns.
class OrdinaryMemory {
public:
  OrdinaryMemory(ScratchMemory &scratch, PagedRegions &pagedRegions, Counters &counters)
      : scratch_(scratch), pagedRegions_(pagedRegions), counters_(counters) {}

  size_t bytes() const { return ranges_.totalSize(); }
  size_t bytesWithin(AddressRange range) const { return ranges_.sizeWithin(range); }
  bool overlaps(AddressRange range) const { return bytesWithin(range) > 0; }

  void adopt(AddressRange range, bool isMovable = true) { ranges_.join(range, isMovable); }
  void forget(AddressRange range) { ranges_.erase(range); }
  void moved(AddressRange range, uintptr_t distance);

  /// Moves ranges to scratch at their present addresses, largest first, until `allowance` bytes or
  /// fewer remain. It does nothing unless this thread alone can write to them.
  std::optional<Error> migrateDownTo(size_t allowance);
  /// Moves a range that nothing can be writing to.
  std::optional<Error> migrate(AddressRange range, const std::vector<os::Mapping> &mappings);
  /// Has ranges paged to swap where they are, until `allowance` bytes or fewer remain.
  void swapDownTo(size_t allowance);

private:
  std::vector<AddressRange> movableLargestFirst() const;

  ScratchMemory &scratch_;
  PagedRegions &pagedRegions_;
  Counters &counters_;
  RangeMap<bool> ranges_; ///< Whether each may be moved.
  Time nextMigration_;
};

} // namespace pagehint
