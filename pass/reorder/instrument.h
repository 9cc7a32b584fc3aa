// Adds to the program's functions what lets their nests wait.
#pragma once

#include "reorder/chains.h"

namespace pagehint {

/// By the first instruction of each nest, other than the calls that the runtime itself can defer.
using Offers = llvm::MapVector<const llvm::Instruction *, Offer>;

/// Invalidates the analyses of every function that it changes, without saying so.
void instrument(const Chains &chains, const Offers &offers, const Twins &twins);

} // namespace pagehint
