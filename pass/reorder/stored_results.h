// A nest whose result is a value ends its chain, since the program cannot go on without it. Often
// the value is only stored, or is printed every so many steps. The nest then writes it to a local
// variable instead, and whatever reads that waits as it would for an array.
#pragma once

#include "reorder/nest.h"

namespace pagehint {

using Stores = llvm::SmallPtrSet<const llvm::Instruction *, 4>;

/// Does nothing unless all the results can wait. `ofResults` gets the stores that they lead to.
void storeResults(Nest &nest, const llvm::SmallPtrSetImpl<const llvm::BasicBlock *> &inSweeps,
                  const Context &context, Stores &ofResults);

} // namespace pagehint
