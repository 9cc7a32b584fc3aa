// Uses of the ABI for deferred nests.
#pragma once

#include "analysis/effects.h"

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Whether any thread has nests waiting.
llvm::Value *isAnyDeferring(llvm::IRBuilder<> &builder);

/// Whether the runtime might take a nest.
llvm::Value *isWorthOffering(llvm::IRBuilder<> &builder);

/// Says of a call that it returns, and that analyses for hints may pass over it.
llvm::CallInst *asDeferral(llvm::CallInst *call);

/// What the offer that is being built returns.
llvm::Value *answerOfOffer(llvm::IRBuilder<> &builder, llvm::Value *isDeferred,
                           llvm::ArrayRef<llvm::Value *> results = {});

void callBeforeAccess(llvm::IRBuilder<> &builder, llvm::Value *address, llvm::Value *bytes,
                      bool writes);
/// The side must have one pointer.
void callBeforeAccess(llvm::IRBuilder<> &builder, const Side &side);
llvm::Value *bytesOf(const Side &side, llvm::IRBuilder<> &builder);
void callRunDeferred(llvm::IRBuilder<> &builder);

} // namespace pagehint
