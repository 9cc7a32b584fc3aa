#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Each thread has its own floating-point flags, and bands give an OpenMP loop's iterations to
/// other threads. So a module that tests those flags tells the runtime when it is loaded.
struct FloatFlagsPass : llvm::PassInfoMixin<FloatFlagsPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &);
  static bool isRequired() { return true; }
};

} // namespace pagehint
