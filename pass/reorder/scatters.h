#pragma once

#include "reorder/reorder_remarks.h"

namespace pagehint {

/// Gives each loop that stores at irregular places, into arrays that it does not read, a copy that
/// hands those stores to the runtime. The copy can pass on to the original at any iteration.
/// Takes loops in canonical form, and leaves the analyses invalid if it returns true.
bool deferScatters(const Context &context, ReorderRemarks &remarks);

} // namespace pagehint
