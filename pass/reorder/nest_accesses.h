// What the runtime is told of a nest.
#pragma once

#include "analysis/description.h"
#include "reorder/bands.h"

namespace pagehint {

/// The ways in which the runtime may run only a part of a nest.
struct Parts {
  /// Of its main loop, if it has one.
  std::optional<Bands> bands;
  /// Of a loop inside that.
  std::optional<Bands> tiles;
  Statements boundaries;
};

struct NestAccesses {
  /// Refuses unless the number of iterations and a bound on each access are known on entry.
  static OrRefusal<NestAccesses> of(const Scope &scope, const Parts &parts,
                                    Description &description);

  /// Roughly, the most that an access moves by over the whole nest.
  const llvm::SCEV *travel(const Parts &parts, llvm::ScalarEvolution &evolution) const;

  /// Those of a nest that does nothing but set several distant parts of an array, or else none.
  Statements findBoundaries(const Scope &scope,
                            llvm::function_ref<const llvm::Value *(const Reference &)> arrayOf,
                            llvm::ScalarEvolution &evolution) const;

  /// At least 1: what a family does without its main loop counts as an iteration.
  const llvm::SCEV *iterations;
  /// Each has its kind in the list, but for being a write.
  Accesses accesses;
};

/// The entry for bytes that a nest must not write.
Access asConstant(Access read);

} // namespace pagehint
