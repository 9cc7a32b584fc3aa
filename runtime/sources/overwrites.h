// Works out from a nest's accesses which bytes it writes before it could read them.
#pragma once

#include "support/interval.h"

#include <array>
#include <optional>
#include <pagehint/hint_abi.h>

namespace pagehint {

/// Some or all may be empty.
using OverwrittenRanges = std::array<AddressRange, PAGEHINT_MAX_WRITES>;

/// Takes the arguments of pagehint_overwrite, and allocates nothing. In doubt, it leaves bytes out.
OverwrittenRanges findOverwritten(uintptr_t array, const size_t *writes, const size_t *reads);

/// The inside of a grid, whose border is not written.
struct OverwrittenRows {
  AddressRange row(size_t index) const { return first.movedBy(index * step); }
  AddressRange hull() const { return {first.begin, row(count - 1).end}; }

  AddressRange first;
  size_t step;
  size_t count;
};

std::optional<OverwrittenRows> findOverwrittenRows(uintptr_t array, const size_t *writes,
                                                   const size_t *reads);

} // namespace pagehint
