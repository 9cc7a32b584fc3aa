#pragma once

#include "analysis/references.h"

namespace pagehint {

struct TripCount {
  const llvm::SCEV *backedges = nullptr; ///< 64 bits wide.
  bool isExact = false;                  ///< And the latch is the only way out.
};

/// How a reference moves as one loop runs, with the loops inside that one taken whole.
struct Footprint {
  /// The offsets that the first iteration touches lie in [low, high).
  const llvm::SCEV *low = nullptr;
  const llvm::SCEV *high = nullptr;
  const llvm::SCEV *step = nullptr;
};

class Footprints {
public:
  explicit Footprints(const Context &context) : context_(context), evolution_(context.evolution) {}

  /// Null unless a count or a bound can be computed before the loop.
  std::optional<TripCount> tripCount(const llvm::Loop *loop);

  /// Null unless the reference moves by a fixed step, and all of that can be computed before the
  /// loop.
  std::optional<Footprint> of(const Reference &reference, const llvm::Loop *loop);

  bool canComputeBefore(const llvm::SCEV *value, const llvm::Loop *loop) const;

private:
  std::optional<TripCount> findTripCount(const llvm::Loop *loop);
  const llvm::SCEV *largestWithin(const llvm::SCEV *value, const llvm::Loop *innermost,
                                  const llvm::Loop *outermost);

  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  llvm::DenseMap<const llvm::Loop *, std::optional<TripCount>> tripCounts_;
};

} // namespace pagehint
