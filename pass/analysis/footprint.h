#pragma once

#include "analysis/description.h"

namespace pagehint {

/// How an access moves as one loop runs, with the loops inside that one taken whole.
struct Footprint {
  const llvm::SCEV *base = nullptr;
  /// The offsets that the first step touches lie in [low, high).
  const llvm::SCEV *low = nullptr;
  const llvm::SCEV *high = nullptr;
  const llvm::SCEV *step = nullptr;
  /// The steps in one iteration.
  unsigned copies = 1;
  /// The largest step of the inner loops, if all of theirs are constants.
  std::optional<uint64_t> largestInnerStep = 0;
  /// The size of that step, constant or not. 0 without inner loops.
  const llvm::SCEV *spacing = nullptr;
  /// Where the first row starts, if the step is a row of a declared array type. Else null.
  const llvm::SCEV *declaredRow = nullptr;
};

/// Takes one of the loop's estimates. Null unless the loop moves it through a known array.
std::optional<Footprint> footprintOf(const Access &access, const llvm::Loop &loop,
                                     const Description &description);

/// The memory that an estimate occupies, leaving out the repetition of `ignored`. Null if a count
/// is unknown.
const llvm::SCEV *bytesOccupied(const Access &access, const llvm::Loop *ignored,
                                llvm::ScalarEvolution &evolution);

} // namespace pagehint
