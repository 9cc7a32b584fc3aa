#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Whether an OpenMP loop does the same however its iterations are divided among threads. It does
/// not if a value counts from the start of each thread's share, as a `firstprivate` one can.
/// `division` is the call of __kmpc_for_static_init that comes before the loop.
bool isIndependentOfShares(const llvm::Loop &loop, const llvm::CallBase &division);

} // namespace pagehint
