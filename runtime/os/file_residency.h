// How much of a file is in the page cache.
#pragma once

#include "support/interval.h"

#include <optional>

namespace pagehint::os {

/// Whether mincore tells the truth about a file. It calls every page resident if the user neither
/// owns the file nor may write it.
bool canSeeResidency(int descriptor);

/// Leaves the cache as it was. It is exact for up to 1 GiB of a file whose residency can be seen,
/// and from a sample otherwise. The range must lie within the file. Sets errno if it fails.
std::optional<uint64_t> residentBytes(int descriptor, Interval<uint64_t> range);

} // namespace pagehint::os
