#pragma once

#include "analysis/context.h"

namespace llvm {
class AssumptionCache;
} // namespace llvm

namespace pagehint {

/// Puts the function's loops in the form that the analysis needs: simplified, in LCSSA, and with
/// their counters visible to scalar evolution. Returns whether anything changed.
bool canonicalizeLoops(const Context &context, llvm::AssumptionCache &assumptions);

} // namespace pagehint
