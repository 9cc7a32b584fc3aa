// OpenMP's `collapse` makes one loop of several, and divides its counter to find theirs. No address
// then moves by a fixed step, so the loops are made again. Only integer arithmetic changes.
#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Returns conditions that must hold, each computed just before its nest.
llvm::SmallVector<llvm::Instruction *, 2>
separateCollapsedLoops(llvm::Function &function, llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
