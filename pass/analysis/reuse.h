#pragma once

#include "analysis/footprint.h"
#include "analysis/plan.h"

namespace pagehint {

/// When a function comes back to the data that a loop has passed.
class Reuse {
public:
  /// `references` are all of the function's that may be to large arrays, in program order.
  Reuse(llvm::ArrayRef<const Reference *> references, Description &description);

  struct Verdict {
    /// The sum of 2^depth over the loops that reuse the data, with the outermost at depth 0. At
    /// least 1 if another nest reads it.
    unsigned priority = 0;
    llvm::SmallVector<const llvm::Loop *, 2> loops; ///< Innermost first.
    bool isReadByAnotherNest = false;
  };

  /// For the data that `sweep` passes, or without one, for that of a single access.
  Verdict of(const Reference &reference, const llvm::Loop *sweep);

  /// The footprints of the innermost loops of a verdict, where they can be computed before `user`.
  llvm::SmallVector<ReuseLevel, 2> levelsOf(const Verdict &verdict, const llvm::Loop &user);

private:
  struct Read {
    const llvm::Instruction *instruction;
    unsigned position;
  };

  void noteRead(const llvm::Value *pointer, const llvm::Instruction &instruction);
  bool comesBack(const Reference &reference, const llvm::Loop &loop);
  bool comesBackInTriangle(const Reference &reference, const llvm::Loop &loop);
  bool isReusedByAnother(const Reference &reference, const llvm::Loop &loop);
  bool isTriangularIn(const Access &access, const llvm::Loop &loop);
  bool isReadByAnotherNest(const Reference &reference) const;
  const llvm::SCEV *bytesPerIteration(const Access &access, const llvm::Loop &loop);
  const llvm::SCEV *footprintOf(const llvm::Loop &loop);

  Description &description_;
  const Context &context_;
  llvm::DenseMap<const llvm::BasicBlock *, unsigned> positions_;
  /// For each array, the last few places that read it or pass it to a function.
  llvm::DenseMap<const llvm::Value *, llvm::SmallVector<Read, 4>> reads_;
  llvm::SmallPtrSet<const Reference *, 16> references_;
  llvm::DenseMap<const llvm::Loop *, const llvm::SCEV *> loopFootprints_;
};

} // namespace pagehint
