#pragma once

#include "memory/small_heap.h"

#include <optional>

namespace pagehint {

/// Allocating and freeing write to an arena, mostly in order. This finds that order, so that it can
/// be hinted as a sweep.
class ArenaSweep {
public:
  struct Strip {
    AddressRange ahead;
    AddressRange behind;
  };

  std::optional<Strip> reach(uintptr_t address) {
    const size_t moved = address - last_;
    if (moved < StripBytes)
      return std::nullopt;
    const AddressRange behind{std::exchange(last_, address), address};
    ascents_ = moved <= SmallHeap::LargestBytes ? std::min(ascents_ + 1, AscentsOfSweep) : 0;
    if (ascents_ < AscentsOfSweep)
      return std::nullopt;
    const uintptr_t end = alignUp(address + 1, SmallHeap::ArenaBytes);
    // By the next hint these bytes will have been touched, so they need their room now.
    const size_t touched = std::min({2 * moved, 4 * StripBytes, end - address - 1});
    return Strip{{address + touched, end}, behind};
  }

private:
  static constexpr size_t StripBytes = 256 * KiB;
  static constexpr unsigned AscentsOfSweep = 6;

  uintptr_t last_ = 0;
  unsigned ascents_ = 0;
};

} // namespace pagehint
