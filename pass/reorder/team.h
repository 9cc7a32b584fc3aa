// Runs a nest's bands on OpenMP's threads.
#pragma once

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Returns a pagehint_nest_body that divides its iterations among threads, which call `body`.
/// `location` is the first argument of __kmpc_fork_call.
llvm::Function *shareAmongTeam(llvm::Function &body, llvm::Constant *location);

/// Tells the runtime which thread has come to a barrier.
void announceBarrier(llvm::IRBuilder<> &builder, llvm::Value *location);

/// Forks a team to see how large it is.
llvm::Value *countTeam(llvm::IRBuilder<> &builder, llvm::Constant *location);

} // namespace pagehint
