// A column sweep, a transposition or a product goes through a whole array in each outer iteration.
// If those are independent, many can share one pass: each runs a band of the inner loop in turn.
#pragma once

#include "reorder/chain.h"

namespace pagehint {

/// Takes the arguments of pagehint_tile_nest.
struct TileableNest {
  /// Whether no outer iteration can touch what another writes, and what tiles read again stays.
  bool isLegal() const;

  /// Runs all of it through an empty chain. Returns false, with nothing done, if no tile of at most
  /// so many outer iterations fits.
  bool run(Chain &chain, size_t mostOuterIterations) const;

  pagehint_nest_body *body;
  pagehint_nest_part *part;
  size_t iterations;
  const size_t *accesses;
  size_t threads;
  size_t carriedBytes;
};

} // namespace pagehint
