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
  /// Whether parameters are widened as if they never overflowed, which is good enough for a hint.
  enum class Parameters : uint8_t { Estimated, Exact };

  /// isl's dimensions count the iterations of `loops`, outermost first.
  AffineReader(llvm::ArrayRef<const llvm::Loop *> loops, llvm::ScalarEvolution &evolution,
               Parameters parameters = Parameters::Estimated)
      : loops_(loops), evolution_(evolution), parameters_(parameters) {}

  /// Null unless the function has just one piece, and that can be read.
  const llvm::SCEV *onlyPieceOf(const isl::pw_aff &function) const;

  /// The constraints of a set of parameters. Null if any cannot be read.
  std::optional<Conditions> conditionsOf(const isl::basic_set &set) const;

  /// Narrows `all` by the set's constraints on the last loop. Null if it has none.
  std::optional<IterationRange> boundsOf(const isl::basic_set &set, IterationRange all) const;

private:
  const llvm::SCEV *read(const isl::aff &function) const;
  bool narrow(IterationRange &range, const isl::aff &constraint, bool isEquality) const;
  const llvm::SCEV *constant(long value) const;

  llvm::SmallVector<const llvm::Loop *, 4> loops_;
  llvm::ScalarEvolution &evolution_;
  Parameters parameters_;
};

} // namespace pagehint
