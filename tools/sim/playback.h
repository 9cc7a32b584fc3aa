#pragma once

#include "sim/simulator.h"
#include "sim/workload.h"

namespace pagehint::sim {

/// Runs a workload from start to end. It has its own block size, which replaces the setup's.
/// A run that thrashes is slow to simulate too, so it is cut off once it has passed `longest`.
Outcome play(const Workload &workload, Setup setup, Duration longest = Duration::max());

/// What would be read with so much memory under Belady's policy, which knows the future and
/// fetches nothing ahead. No order of evictions reads less.
uint64_t fewestReadBytes(const Workload &workload, size_t memoryBytes);

} // namespace pagehint::sim
