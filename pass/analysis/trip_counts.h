#pragma once

#include "analysis/estimates.h"

namespace pagehint {

struct TripCount {
  const llvm::SCEV *backedges = nullptr; ///< 64 bits wide.
  bool isExact = false;                  ///< And the latch is the only way out.
};

/// Counts of iterations, as far as hints need them.
class TripCounts {
public:
  TripCounts(SteadyLoads &steadyLoads, const Context &context)
      : steadyLoads_(steadyLoads), context_(context), evolution_(context.evolution) {}

  /// Null unless a count or an estimate can be computed before the loop.
  std::optional<TripCount> of(const llvm::Loop *loop);

  /// The larger of a value in the first and in the last iteration of some loops, which covers
  /// triangles and tiles. Null if it changes in some other way.
  const llvm::SCEV *largestWithin(const llvm::SCEV *value, const llvm::Loop *innermost,
                                  const llvm::Loop *outermost);
  /// The same for the backedges of a loop.
  const llvm::SCEV *largestWithin(const llvm::Loop &inner, const llvm::Loop *outermost);

private:
  std::optional<TripCount> find(const llvm::Loop *loop);
  const llvm::SCEV *estimateFromTest(const llvm::Loop *loop, const llvm::BasicBlock *exiting);
  const llvm::SCEV *orSkipped(const llvm::SCEV *backedges) const;

  SteadyLoads &steadyLoads_;
  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  llvm::DenseMap<const llvm::Loop *, std::optional<TripCount>> known_;
};

} // namespace pagehint
