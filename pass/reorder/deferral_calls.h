// Uses of the ABI for deferred nests.
#pragma once

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Whether any thread has nests waiting.
llvm::Value *isAnyDeferring(llvm::IRBuilder<> &builder);

/// Whether the runtime might take a nest.
llvm::Value *isWorthOffering(llvm::IRBuilder<> &builder);

/// Splitting the entry block must not leave a local variable behind, outside it.
void gatherLocals(llvm::Function &function);

/// Goes on in a new block, which runs only if the condition holds.
void continueIfUnlikely(llvm::IRBuilder<> &builder, llvm::Value *condition);

/// Says of a call that it returns, and that analyses for hints may pass over it.
llvm::CallInst *asDeferral(llvm::CallInst *call);

void callBeforeAccess(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *bytes,
                      bool writes);
/// For each side of a plain access.
void callBeforeAccess(llvm::IRBuilder<> &builder, llvm::Instruction &access);
void callRunDeferred(llvm::IRBuilder<> &builder);

/// Makes an internal function for the same processor as `origin`, which later stages leave alone.
llvm::Function *makeHelper(llvm::Function &origin, llvm::FunctionType *type,
                           const llvm::Twine &name);

} // namespace pagehint
