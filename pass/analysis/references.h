#pragma once

#include "analysis/context.h"

namespace pagehint {

/// The smallest page of any target, and so the grain of spatial reuse.
inline constexpr uint64_t PageBytes = 4096;

/// One side of an access, or one lane of a gather or a scatter.
struct Reference {
  llvm::Instruction *access = nullptr;
  const llvm::Loop *home = nullptr; ///< The innermost loop around it.
  llvm::Value *pointer = nullptr;
  const llvm::SCEV *address = nullptr;
  const llvm::SCEV *size = nullptr;
  /// The same in bytes from an array, as if nothing ever overflowed. That is good enough for a
  /// hint.
  const llvm::SCEV *base = nullptr;
  const llvm::SCEV *offset = nullptr;
  const llvm::SCEV *bytes = nullptr;
  bool isWrite = false;
  bool isMasked = false;
};

using References = llvm::SmallVector<const Reference *, 4>;

/// Those of an instruction, the written one first. Volatile accesses have none. A lane's pointer is
/// a new instruction, which nothing uses.
void appendReferences(std::vector<Reference> &references, llvm::Instruction &instruction,
                      const Context &context);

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
