#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Lets the runtime defer consecutive nests, and run them as a wavefront. It comes before hints.
struct ReorderPass : llvm::PassInfoMixin<ReorderPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &analyses);
};

} // namespace pagehint
