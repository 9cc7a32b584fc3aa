// Chooses a tiling by dry runs, so that it needs no formula for each routine.
#pragma once

#include "blas/footprint.h"

#include <bitset>

namespace pagehint::blas {

/// The shortest piece of each dimension, or Step::Whole where there can be no cut. Longer pieces
/// are multiples of it.
struct Grains {
  Index rows = Step::Whole;
  Index columns = Step::Whole;
  Index depth = Step::Whole;
  /// Blocks must be taken in the library's own order. So pieces of the depth are never longer than
  /// its grain, and that many columns are factored at once.
  bool followsLibrary = false;
  /// Tiles must go through an EdgeKeeper, or for an update a RimKeeper.
  bool keepsEdges = false;

  /// Pieces of these lengths, or the next that are allowed.
  Tiling tiling(Index someRows, Index someColumns, Index someDepth) const;
};

/// The dimensions that a tiling cuts, as a number.
using Pattern = unsigned;
using Patterns = std::bitset<8>;
Pattern patternOf(const Tiling &tiling);

/// The lengths of the dimensions that a routine's tiling applies to. 0 for one that it lacks.
struct Dimensions {
  static Dimensions of(const Call &call);

  Index rows = 0;
  Index columns = 0;
  Index depth = 0;
};

bool fitsWhole(const Call &call, const Room &room);

/// The cheapest tiling whose every visit fits, if any does.
std::optional<Tiling> plan(const Call &call, const Grains &grains, const Room &room,
                           Patterns excluded = {});

} // namespace pagehint::blas
