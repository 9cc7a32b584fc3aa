#pragma once

#include "analysis/description.h"
#include "analysis/plan.h"

namespace pagehint {

/// Finds the nests and bulk calls that write the whole of a range before they could read it.
std::vector<Overwrite> findOverwrites(Description &description);

/// The same for one scope as a whole, with no remarks. The caller says where the calls go.
std::vector<Overwrite> findOverwrites(const Scope &scope, Description &description);

} // namespace pagehint
