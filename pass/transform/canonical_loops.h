#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Puts the function's loops in the form that the analysis needs: simplified, and with
/// their counters visible to scalar evolution. Returns whether anything changed.
bool canonicalizeLoops(const Context &context);

} // namespace pagehint
