// A short loop that cannot be described, such as one over a table of sources, need not end a chain.
// While nests wait, a copy of it runs at once and announces each access, as straight code does.
#pragma once

#include "reorder/nest.h"

namespace pagehint {

/// The offer succeeds by running the copy. Null if the loop's length cannot even be estimated.
std::optional<Offer> makeCheckedOffer(const Nest &nest, llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
