#pragma once

#include "analysis/context.h"

namespace pagehint {

/// One load, one store, or one side of a memset, memcpy or memmove.
struct Reference {
  llvm::Instruction *access = nullptr;
  llvm::Value *pointer = nullptr;
  const llvm::SCEV *base = nullptr;
  /// Bytes from the base, as if no index ever overflowed. That is good enough for a hint.
  const llvm::SCEV *offset = nullptr;
  const llvm::SCEV *bytes = nullptr;
  bool isWrite = false;
};

/// The references of an instruction, the written one first. Volatile accesses have none.
llvm::SmallVector<Reference, 2> referencesOf(llvm::Instruction &instruction,
                                             const Context &context);

/// Whether the reference is to the stack, or to an object that is known to be too small to page.
bool isToSmallObject(const Reference &reference, const Context &context);

/// The sum of 2^depth over `innermost` and the loops around it that come back to the same data,
/// with the outermost loop at depth 0.
unsigned reusePriority(const Reference &reference, const llvm::Loop *innermost);

/// Widens an integer expression to 64 bits, again as if nothing overflowed.
const llvm::SCEV *widen(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

/// A form in which expressions that differ only in the signedness of their extensions are equal.
const llvm::SCEV *ignoringSignedness(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

} // namespace pagehint
