#pragma once

#include "reorder/shared_memory.h"
#include "support/counters.h"

namespace pagehint {

/// Asks the kernel, since a mapping may have been made by a raw system call, or before the runtime
/// started. Returns null, and counts that, if the kernel does not say.
///
/// The answer holds for this thread until its next call or synchronization. Before that it can
/// neither change a mapping nor learn of one that another thread has made.
std::optional<SharedRanges> findSharedMemory();

void countRefusal(Counter reason);

} // namespace pagehint
