// OpenMP's `parallel for`, whose loop is in a function that each thread runs.
#pragma once

#include "reorder/nest.h"

namespace pagehint {

bool hasLoopToTile(const llvm::Instruction &fork, llvm::FunctionAnalysisManager &analyses);

/// Refuses, with a remark, unless the region does nothing but run one loop that could be deferred.
OrRefusal<Offer> makeParallelOffer(const Nest &nest, llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
