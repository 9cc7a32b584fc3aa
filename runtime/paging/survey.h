#pragma once

#include "scheduling/scheduler.h"
#include "support/residency.h"

namespace pagehint {

/// Walks round the mapped regions a slice at a time, and tells the scheduler of the blocks that
/// came or went without it.
class Survey {
public:
  Survey(BlockSize blockSize, size_t pageBytes, Residency &residency, Scheduler &scheduler)
      : blockSize_(blockSize), pageBytes_(pageBytes), residency_(residency), scheduler_(scheduler) {
  }

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range);

  /// Whether some region has yet to be seen for the first time.
  bool hasUnseen() const { return unseen_.totalSize() > 0; }

  void step();

  /// Looks at every page of a range now.
  void examine(AddressRange slice, bool predatesProgram);
  /// The same for a range of any length.
  void examineInSlices(AddressRange range);

private:
  void glanceAt(AddressRange slice, bool predatesProgram);

  BlockSize blockSize_;
  size_t pageBytes_;
  Residency &residency_;
  Scheduler &scheduler_;
  RangeMap<Backing> visible_;
  RangeMap<Backing> unseen_;
  uintptr_t cursor_ = 0;
  PageBitmap bitmap_;
};

} // namespace pagehint
