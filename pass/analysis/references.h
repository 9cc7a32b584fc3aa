#pragma once

#include "analysis/context.h"

namespace pagehint {

/// The smallest page of any target, and so the grain of spatial reuse.
inline constexpr uint64_t PageBytes = 4096;

/// One load, one store, or one side of a memset, memcpy or memmove.
struct Reference {
  llvm::Instruction *access = nullptr;
  const llvm::Loop *home = nullptr; ///< The innermost loop around it.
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

/// How far the reference moves in an iteration of the loop. Null if that varies.
const llvm::SCEV *stepIn(const Reference &reference, const llvm::Loop &loop,
                         llvm::ScalarEvolution &evolution);

/// Recognizes objects that are known to be too small to page.
class SmallObjects {
public:
  explicit SmallObjects(const Context &context) : context_(context) {}

  bool holds(const Reference &reference);

private:
  bool isSmall(const llvm::Value *object) const;
  bool alwaysPointsToSmall(const llvm::GlobalVariable &variable) const;

  const Context &context_;
  llvm::DenseMap<const llvm::GlobalVariable *, bool> pointerVariables_;
};

/// Whether the reference can reach only a small table, as one indexed by a byte does.
bool hasSmallRange(const Reference &reference, const Context &context);

} // namespace pagehint
