#pragma once

#include "analysis/access.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>

namespace pagehint {

/// start + the sum of each step times its loop's iteration, in the arithmetic of their type.
struct Linear {
  const llvm::SCEV *start;
  llvm::SmallMapVector<const llvm::Loop *, const llvm::SCEV *, 2> steps;
};

/// Rewrites expressions as linear functions of a scope's loops.
class Linearizer {
public:
  /// `backedgesOf` gives at least the number that a loop takes, or null.
  Linearizer(const Scope &scope, const Context &context,
             llvm::function_ref<const llvm::SCEV *(const llvm::Loop &)> backedgesOf)
      : scope_(scope), context_(context), evolution_(context.evolution), backedgesOf_(backedgesOf) {
  }

  std::optional<Linear> of(const llvm::SCEV *value);

  /// Null if any loop changes it.
  const llvm::SCEV *steadyValueOf(const llvm::SCEV *value);
  const llvm::SCEV *backedgesOf(const llvm::Loop &loop) const { return backedgesOf_(loop); }

  /// What the answers so far rest on.
  const Conditions &conditions() const { return conditions_; }

private:
  std::optional<Linear> ofExtreme(const llvm::SCEVMinMaxExpr &extreme);
  bool requireNoOverflow(llvm::ArrayRef<const llvm::SCEV *> starts, const Linear &movement);
  std::optional<Linear> extend(const llvm::SCEV *narrow, bool isSigned);

  const Scope &scope_;
  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  llvm::function_ref<const llvm::SCEV *(const llvm::Loop &)> backedgesOf_;
  Conditions conditions_;
};

/// Multiplies sums out, so that equal polynomials are the same expression.
const llvm::SCEV *multipliedOut(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

} // namespace pagehint
