#pragma once

#include "reorder/nest.h"

namespace pagehint {

/// Takes a loop or a statement, and leaves it as it was. With a `location`, OpenMP's threads share
/// each band.
OrRefusal<Offer> makeOffer(const Nest &nest, llvm::FunctionAnalysisManager &analyses,
                           llvm::Constant *location = nullptr);

/// Erases a function that nothing uses, and the helpers that only it did.
void eraseHelper(llvm::Function &function, llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
