// OpenMP's `parallel for`, whose loop is in a function that each thread runs.
#pragma once

#include "reorder/nest.h"

namespace pagehint {

bool startsParallelLoop(const llvm::Instruction &instruction);

bool hasLoopToTile(const llvm::Instruction &start, llvm::FunctionAnalysisManager &analyses);

/// Returns null unless the region does nothing but run one loop that could be deferred.
std::optional<Offer> makeParallelOffer(const Nest &nest, llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
