// A plugin cannot add a pass to the code generator, but it can change what the registry makes for
// one. This stands in for the machine combiner. It lets that decide on each original, which then
// goes no further, and repeats its decisions in the functions that are emitted.
#pragma once

namespace pagehint {

/// Modules without originals get the combiner as it is.
void standInForCombiner();

} // namespace pagehint
