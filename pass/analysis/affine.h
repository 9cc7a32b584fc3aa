// Turns isl's answers back into expressions that the pass can emit.
#pragma once

#include "analysis/plan.h"

#include <isl/isl-noexceptions.h>
#include <llvm/ADT/ArrayRef.h>

namespace llvm {
class ScalarEvolution;
} // namespace llvm

namespace pagehint {

class AffineReader {
public:
  /// isl's dimensions count the iterations of `loops`, outermost first.
  AffineReader(llvm::ArrayRef<const llvm::Loop *> loops, llvm::ScalarEvolution &evolution)
      : loops_(loops), evolution_(evolution) {}

  /// The largest of the function's pieces. Null if one of them divides, or uses a pointer.
  const llvm::SCEV *upperBoundOf(const isl::pw_aff &function) const;

  /// Narrows `all` by the set's constraints on the last loop. Null if it has none.
  std::optional<IterationRange> boundsOf(const isl::basic_set &set, IterationRange all) const;

private:
  const llvm::SCEV *read(const isl::aff &function) const;
  bool narrow(IterationRange &range, const isl::aff &constraint, bool isEquality) const;
  const llvm::SCEV *constant(long value) const;

  llvm::SmallVector<const llvm::Loop *, 4> loops_;
  llvm::ScalarEvolution &evolution_;
};

} // namespace pagehint
