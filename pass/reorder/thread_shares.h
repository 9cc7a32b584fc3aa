#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Notes the OpenMP loops that do the same however their iterations are divided among threads. One
/// does not if a value counts from the start of each thread's share, as a `firstprivate` one can.
///
/// That is plain before a loop is vectorized, and stays true. The pass changes no code, and asks
/// for no analysis that a later pass could then find cached.
struct ThreadSharesPass : llvm::PassInfoMixin<ThreadSharesPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function, llvm::FunctionAnalysisManager &);
};

/// Takes the call that divides a loop.
bool isIndependentOfShares(const llvm::Instruction &division);

} // namespace pagehint
