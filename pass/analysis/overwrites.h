#pragma once

#include "analysis/context.h"
#include "analysis/plan.h"

namespace pagehint {

/// Finds the nests and bulk calls that write the whole of a range before they could read it.
std::vector<Overwrite> findOverwrites(const Context &context);

} // namespace pagehint
