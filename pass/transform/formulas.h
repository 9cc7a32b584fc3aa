// What a nest tells the runtime takes hundreds of integer operations, which run only while data is
// paged. As instructions they would take the code generator longer than the nest does, so they
// become a table for pagehint_evaluate.
#pragma once

#include <llvm/IR/IRBuilder.h>

namespace pagehint {

/// Puts integers and pointers in a new local array, leaving out those that are null. The arithmetic
/// for them in the builder's block goes into the table, and may then be dead.
llvm::AllocaInst *emitWords(llvm::IRBuilder<> &builder, llvm::ArrayRef<llvm::Value *> words,
                            const llvm::Twine &name);

} // namespace pagehint
