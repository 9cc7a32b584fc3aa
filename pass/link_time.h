// Under link-time optimization the optimizer finishes in the linker, so the passes must run there.
// A linker that does not load them would leave a program without hints, and nobody would know why.
// So each object asks for a warning at the program's start, and the passes withdraw that.
#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

struct AwaitLinkerPass : llvm::PassInfoMixin<AwaitLinkerPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &);
};

struct WithdrawWarningPass : llvm::PassInfoMixin<WithdrawWarningPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &);
};

} // namespace pagehint
