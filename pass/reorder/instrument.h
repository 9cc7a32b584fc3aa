// Adds to the program's functions what lets their nests wait.
#pragma once

#include "reorder/chains.h"

namespace pagehint {

/// By the first instruction of each nest, other than the calls that the runtime itself can defer.
using Offers = llvm::MapVector<const llvm::Instruction *, Offer>;

/// Invalidates the analyses of every function that it changes, without saying so.
void instrument(const Chains &chains, const Offers &offers, const Twins &twins);

/// The threads of a team may come to different copies of one OpenMP barrier, and one of them pass
/// its copy with nests waiting. So all others are announced too, and have all nests run after them.
void closeOtherBarriers(llvm::Module &module, const Chains &chains);

} // namespace pagehint
