#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/IR/Dominators.h>

namespace pagehint {

/// A function, and what LLVM knows about it.
struct Context {
  static Context of(llvm::Function &function, llvm::FunctionAnalysisManager &analyses) {
    return {function,
            analyses.getResult<llvm::LoopAnalysis>(function),
            analyses.getResult<llvm::DominatorTreeAnalysis>(function),
            analyses.getResult<llvm::ScalarEvolutionAnalysis>(function),
            analyses.getResult<llvm::TargetLibraryAnalysis>(function),
            analyses.getResult<llvm::OptimizationRemarkEmitterAnalysis>(function),
            analyses};
  }

  llvm::Function &function;
  llvm::LoopInfo &loops;
  llvm::DominatorTree &dominators;
  llvm::ScalarEvolution &evolution;
  const llvm::TargetLibraryInfo &library;
  llvm::OptimizationRemarkEmitter &remarks;
  /// For the analyses that few functions need.
  llvm::FunctionAnalysisManager &analyses;
};

template <typename Predicate>
bool anyInstruction(const llvm::Loop &loop, Predicate predicate) {
  return llvm::any_of(loop.blocks(),
                      [&](llvm::BasicBlock *block) { return llvm::any_of(*block, predicate); });
}

} // namespace pagehint
