// Works out from a nest's accesses which bytes it writes before it could read them.
#pragma once

#include "support/interval.h"

#include <array>
#include <pagehint/hint_abi.h>

namespace pagehint {

/// Some or all may be empty.
using OverwrittenRanges = std::array<AddressRange, PAGEHINT_MAX_WRITES>;

/// Takes the argument of pagehint_overwrite, and allocates nothing. In doubt, it leaves bytes out.
OverwrittenRanges findOverwritten(const size_t *accesses);

} // namespace pagehint
