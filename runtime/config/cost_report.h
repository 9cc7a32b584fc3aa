#pragma once

#include "model/costs.h"

namespace pagehint {

/// The members "arrays" and "lines" of the statistics, with a comma before each. They have the
/// dearest few. It asks the dynamic loader, so no lock may be held.
std::string costsAsJson(const Costs &costs);
std::string chainEndsAsJson(const ChainEnds &ends);

} // namespace pagehint
