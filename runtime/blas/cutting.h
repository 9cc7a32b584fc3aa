// Whether and how to cut one call.
#pragma once

#include "blas/paced_run.h"
#include "support/counters.h"
#include "support/mode.h"

namespace pagehint::blas {

/// Tests can have every call cut, however small it is.
bool isCuttingForced();

/// Performs the call in tiles if it is too large for the room, and `cutting` allows. Returns what
/// to count it as, or nothing if it fits. Unless that is BlasCallsCut, the call is still to be
/// made.
std::optional<Counter> cut(const Library &library, Call call, Cutting cutting, Hints &hints);

} // namespace pagehint::blas
