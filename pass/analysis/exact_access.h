// Describes references without the assumptions that are good enough for hints.
#pragma once

#include "analysis/plan.h"
#include "analysis/references.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>

namespace pagehint {

/// Whether an expression has one value throughout the loop, which can be computed before it.
bool isKnownOnEntry(const llvm::SCEV *value, const llvm::Loop &loop, const Context &context);

class ExactAccesses {
public:
  ExactAccesses(const llvm::Loop &root, const Context &context)
      : root_(root), context_(context), evolution_(context.evolution) {}

  /// What the reference touches if it runs in every iteration, and no loop ends early.
  std::optional<Access> exactly(const Reference &reference) const;

  /// At least what it touches, whatever the nest does.
  std::optional<Access> atMost(const Reference &reference) const;

private:
  enum class Count : uint8_t { Exact, UpperBound };

  /// start + the sum of each step times its loop's iteration, in the arithmetic of their type.
  struct Linear {
    const llvm::SCEV *start;
    llvm::SmallMapVector<const llvm::Loop *, const llvm::SCEV *, 2> steps;
  };

  std::optional<Access> describe(const Reference &reference, Count count) const;
  std::optional<Linear> linearize(const llvm::SCEV *value, Count count,
                                  Conditions &conditions) const;
  std::optional<Linear> extend(const llvm::SCEVCastExpr &cast, Count count,
                               Conditions &conditions) const;
  const llvm::SCEV *backedgesOf(const llvm::Loop &loop, Count count) const;
  const llvm::SCEV *boundOf(const llvm::SCEV *backedges) const;
  bool isKnown(const llvm::SCEV *value) const { return isKnownOnEntry(value, root_, context_); }

  const llvm::Loop &root_;
  const Context &context_;
  llvm::ScalarEvolution &evolution_;
};

/// One execution of one side of a memset, memcpy or memmove.
Access accessOfCall(const Reference &side, llvm::ScalarEvolution &evolution);

} // namespace pagehint
