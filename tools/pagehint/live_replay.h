#pragma once

#include "pagehint/replay_result.h"
#include "pagehint/trace_arguments.h"

namespace pagehint {

/// Fills in each result from a process of its own, which touches the traces' pages in a mapped file
/// under that policy and limit. A miss is a page's worth of bytes read from the disk.
void replayInRealMemory(const TraceArguments &arguments, ReplayResults &all);

} // namespace pagehint
