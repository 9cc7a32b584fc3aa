#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Has a function tell the runtime when it puts large arrays on the stack.
struct StackArraysPass : llvm::PassInfoMixin<StackArraysPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function, llvm::FunctionAnalysisManager &);
  /// The program would otherwise be killed at -O0.
  static bool isRequired() { return true; }
};

} // namespace pagehint
