// Makes a loop run some range of its iterations.
#pragma once

#include "analysis/context.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Both return null unless their answer can be computed before `root`.
const llvm::SCEV *iterationsOf(const llvm::Loop &loop, const llvm::Loop &root,
                               const Context &context);
const llvm::SCEV *counterStep(llvm::PHINode &phi, const llvm::Loop &root, const Context &context);

llvm::PHINode *addCounter(llvm::BasicBlock &header, llvm::BasicBlock &preheader,
                          llvm::BasicBlock &latch, llvm::Value *start, int64_t step);

/// Moves the start of a counter on. `builder` is in the preheader.
void skipIterations(llvm::PHINode &counter, llvm::BasicBlock &preheader, llvm::Value *count,
                    llvm::Value *step, llvm::IRBuilder<> &builder);

/// Replaces the latch's branch. `count` must not be 0.
void setTripCount(llvm::BasicBlock &header, llvm::BasicBlock &preheader, llvm::BasicBlock &latch,
                  llvm::BasicBlock &exit, llvm::Value *count);

} // namespace pagehint
