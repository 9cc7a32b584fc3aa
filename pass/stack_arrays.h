#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Whether the function has arrays on the stack that are large, or may be.
bool hasStackArrays(llvm::Function &function);

/// Has a function tell the runtime when it puts large arrays on the stack.
void announceStackArrays(llvm::Function &function);

struct StackArraysPass : llvm::PassInfoMixin<StackArraysPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function, llvm::FunctionAnalysisManager &);
  /// The program would otherwise be killed at -O0.
  static bool isRequired() { return true; }
};

} // namespace pagehint
