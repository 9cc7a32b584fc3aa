#pragma once

#include "support/interval.h"

namespace pagehint {

/// Whether any of this thread's deferred iterations may touch the range.
bool isUsedByDeferredNests(AddressRange range);

} // namespace pagehint
