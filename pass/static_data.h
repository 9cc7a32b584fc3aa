#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Has a library with a large variable tell the runtime when it is loaded, which dlopen does not.
struct StaticDataPass : llvm::PassInfoMixin<StaticDataPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &);
};

} // namespace pagehint
