#pragma once

#include "transform/runtime_calls.h"

namespace pagehint {

/// Inserts a loop before `before` that runs a slice for up to `iterations` iterations, and hints
/// the addresses that it computes. The sliced loop's header phis must take their first values from
/// the block of `before`. No analysis is kept up to date.
void emitLookAhead(const Slice &slice, llvm::ArrayRef<Indirect> references,
                   llvm::ArrayRef<llvm::Value *> tags, llvm::Value *iterations,
                   llvm::Instruction *before);

} // namespace pagehint
