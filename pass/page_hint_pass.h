#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// The name for opt's -passes and for clang's -Rpass.
inline constexpr const char *PassName = "pagehint";

/// Inserts prefetch and release hints into a function's loops.
struct PageHintPass : llvm::PassInfoMixin<PageHintPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function,
                                     llvm::FunctionAnalysisManager &analyses);
};

} // namespace pagehint
