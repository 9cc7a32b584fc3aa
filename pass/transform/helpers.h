// The functions, blocks and variables that the passes add beside the program's own.
#pragma once

#include "analysis/context.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Makes an internal function for the same processor as `origin`, which later stages leave alone.
llvm::Function *makeHelper(const llvm::Function &origin, llvm::FunctionType *type,
                           const llvm::Twine &name);

/// Has a function of the runtime called ahead of the module's own constructors.
void callWhenLoaded(llvm::Module &module, llvm::StringRef name);

/// Passes the arguments of the builder's function on to another of its type, and returns the
/// result.
llvm::CallInst *forwardTo(llvm::Function &function, llvm::IRBuilder<> &builder);

/// For a helper that runs too seldom to be worth the code generator's time.
void leaveUnoptimized(llvm::Function &helper);

/// A variable in the frame of the builder's function.
llvm::AllocaInst *addLocal(llvm::IRBuilder<> &builder, llvm::Type *type,
                           const llvm::Twine &name = "");

/// Keeps only the longest of some local arrays that are never needed at once.
void shareLocals(llvm::ArrayRef<llvm::AllocaInst *> arrays);

/// Splitting the entry block must not leave a local variable behind, outside it.
void gatherLocals(llvm::Function &function);

llvm::MDNode *unlikely(llvm::LLVMContext &context);

/// Goes on in a new block, which runs only if the condition holds. Any `loops` stay up to date.
void continueIfUnlikely(llvm::IRBuilder<> &builder, llvm::Value *condition,
                        llvm::LoopInfo *loops = nullptr);

/// Erases what the analyses have added and nothing has come to use.
void eraseDeadCode(llvm::Function &function);

} // namespace pagehint
