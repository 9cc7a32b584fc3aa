// Under a dynamic or guided schedule each thread asks for chunks until none are left. Any thread
// may get any of them, so the program cannot count on how its iterations are divided.
#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Whether a region shares out just one loop, in that way.
bool hasDynamicSchedule(llvm::Function &region, llvm::FunctionAnalysisManager &analyses);

/// Has a copy of such a region get all the iterations as its only chunk. Returns the variables that
/// hold the chunk's bounds.
llvm::SmallVector<const llvm::Value *, 2> takeOneChunk(llvm::Function &copy,
                                                       llvm::FunctionAnalysisManager &analyses);

} // namespace pagehint
