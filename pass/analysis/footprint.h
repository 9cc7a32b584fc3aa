#pragma once

#include "analysis/estimates.h"
#include "analysis/references.h"

namespace pagehint {

struct TripCount {
  const llvm::SCEV *backedges = nullptr; ///< 64 bits wide.
  bool isExact = false;                  ///< And the latch is the only way out.
};

/// How a reference moves as one loop runs, with the loops inside that one taken whole.
struct Footprint {
  const llvm::SCEV *base = nullptr;
  /// The offsets that the first iteration touches lie in [low, high).
  const llvm::SCEV *low = nullptr;
  const llvm::SCEV *high = nullptr;
  const llvm::SCEV *step = nullptr;
  /// The largest step of the inner loops, if all of theirs are constants.
  std::optional<uint64_t> largestInnerStep;
  /// The size of that step, constant or not. 0 without inner loops.
  const llvm::SCEV *spacing = nullptr;
  /// Where the first row starts, if the step is a row of a declared array type. Else null.
  const llvm::SCEV *declaredRow = nullptr;
};

bool canComputeBefore(const llvm::SCEV *value, const llvm::Loop *loop,
                      llvm::ScalarEvolution &evolution);

/// What scalar evolution can say of loops and the references in them.
class Footprints {
public:
  explicit Footprints(const Context &context)
      : context_(context), evolution_(context.evolution), steadyLoads_(context) {}

  /// Null unless a count or an estimate can be computed before the loop.
  std::optional<TripCount> tripCount(const llvm::Loop *loop);

  /// Null unless the reference moves by a fixed step, and all of that can be computed before the
  /// loop.
  std::optional<Footprint> of(const Reference &reference, const llvm::Loop *loop);

  /// The memory that the reference occupies in one iteration of the loop. Null if it is unknown.
  const llvm::SCEV *bytesPerIteration(const Reference &reference, const llvm::Loop *loop);

  /// The reference's array, if that can be computed before the loop.
  const llvm::SCEV *baseBefore(const Reference &reference, const llvm::Loop *loop);

  bool canComputeBefore(const llvm::SCEV *value, const llvm::Loop *loop) const {
    return pagehint::canComputeBefore(value, loop, evolution_);
  }
  bool addedLoads() const { return steadyLoads_.madeAny(); }

private:
  /// How far the loops inside a loop take a reference from where they start it.
  struct Reach {
    const llvm::SCEV *start;
    const llvm::SCEV *below;
    const llvm::SCEV *above;
    const llvm::SCEV *accesses;
    const llvm::SCEV *spacing;
    bool isKnown;
    std::optional<uint64_t> largestStep = 0;
  };

  std::optional<TripCount> findTripCount(const llvm::Loop *loop);
  const llvm::SCEV *estimateFromTest(const llvm::Loop *loop, const llvm::BasicBlock *exiting);
  std::optional<Reach> reachWithin(const Reference &reference, const llvm::Loop *loop);
  const llvm::SCEV *declaredRow(const Reference &reference, const llvm::Loop *loop,
                                const llvm::SCEV *step);
  const llvm::SCEV *largestWithin(const llvm::SCEV *value, const llvm::Loop *innermost,
                                  const llvm::Loop *outermost);

  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  SteadyLoads steadyLoads_;
  llvm::DenseMap<const llvm::Loop *, std::optional<TripCount>> tripCounts_;
};

} // namespace pagehint
