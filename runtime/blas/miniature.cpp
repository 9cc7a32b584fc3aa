#include "blas/miniature.h"

#include "blas/edge_probe.h"
#include "blas/noise.h"
#include "blas/rim_keeper.h"

#include <numeric>

namespace pagehint::blas {
namespace {

/// Libraries test for these few values, and treat all others alike.
Scalar typicalOf(Scalar factor) {
  if (factor == 0.0 || factor == 1.0 || factor == -1.0)
    return factor;
  return {factor.real() == 0 ? 0 : 0.7, factor.imag() == 0 ? 0 : 0.3};
}

/// Real tiles are mostly longer than a grain. A tall variant must still have several of them.
Index grainsInTile(Variant variant, Index grain) {
  return variant == Variant::Wide || (variant == Variant::Tall && grain < 256) ? 2 : 1;
}

Index lengthOf(Index pieces, Index grain) { return grain == Step::Whole ? 0 : pieces * grain; }

/// Some routines skip zeros, which shows in the signs of other zeros. A factorization that fails
/// must leave the same behind, too.
void addZeros(const Matrix &matrix, Precision precision) {
  for (const Index column : matrix.allColumns().values())
    for (const Index row : matrix.allRows().values())
      if ((row % 7 == 3 || column % 7 == 3) && row != column)
        storeScalar(matrix.at(row, column), precision, (row + column) % 3 == 0 ? -0.0 : 0.0);
}

} // namespace

/// Kernels take rows in groups, so the rows keep their remainder. The other dimensions are made
/// ragged in several ways, since threads may end a share anywhere.
Call Miniatures::call(Variant variant) const {
  const auto number = static_cast<size_t>(variant);
  const auto asRows = [&](Index whole, Index shortest) {
    // Where edges are kept, so is the remainder of each thread's rows.
    const Index period = std::lcm(RowsOfKernel, grains.keepsEdges ? 8 * Index{threads} : 1);
    const Index wanted = shortest + static_cast<Index>(number + 1) * RowsOfKernel;
    return whole <= wanted ? whole : wanted + (whole - wanted) % period;
  };
  const auto ragged = [&](Index whole, Index shortest) {
    return std::min(whole, shortest + std::array{37, 71, 14, 59}.at(number));
  };

  Index rows = std::max(leastSide, lengthOf(1, grains.rows));
  if (grains.keepsEdges)
    rows = std::max(rows, isUpdate(real.routine) ? RimKeeper::leastOrderFor(threads)
                                                 : EdgeProbe::leastRowsFor(threads));
  const Index columns = std::max(leastSide, lengthOf(panels, grains.columns));
  // A triangle's blocks need several others before their order shows.
  const Index steps = isProduct(real.routine) ? 1 + grainsInTile(variant, grains.depth) : 4;
  const Index depth = std::max<Index>(lengthOf(steps, grains.depth), 512);
  const Index order = std::max({rows, columns, depth});
  const Index height =
      rows + (variant == Variant::Tall ? std::max<Index>(lengthOf(2, grains.rows), 640) : 0);
  const Index width = columns + (variant == Variant::Wide ? 768 : 0);

  Call small = real;
  small.alpha = typicalOf(real.alpha);
  small.beta = typicalOf(real.beta);
  small.k = ragged(real.k, depth);
  const auto resize = [&](Index m, Index n) {
    small.m = asRows(real.m, m);
    small.n = ragged(real.n, n);
  };
  if (real.routine == Routine::Gemm)
    resize(height, width);
  else if (!real.signature().has('m'))
    small.n = asRows(real.n, isUpdate(real.routine) ? std::max(height, columns) : order);
  else if (real.routine == Routine::Getrf)
    resize(order, order);
  else if (real.side == 'R')
    resize(height, order);
  else
    resize(depth, width);
  small.shapeMatrices();
  return small;
}

Tiling Miniatures::tiling(const Tiling &realTiling, Variant variant) const {
  const auto lengthFor = [&](Step step, Index grain) {
    return step == Step{} ? Step::Whole : grainsInTile(variant, grain) * grain;
  };
  return grains.tiling(lengthFor(realTiling.rows, grains.rows),
                       lengthFor(realTiling.columns, grains.columns),
                       lengthFor(realTiling.depth, grains.depth));
}

void fillWithNoise(const Call &call, Variant variant) {
  const bool mustBeRegular = isTriangular(call.routine) || call.routine == Routine::Potrf;
  Noise noise(static_cast<uint64_t>(variant) + 1);
  noise.fill(call.a, call.precision, mustBeRegular ? 0.5 / static_cast<double>(call.a.rows) : 1);
  for (Index index = 0; mustBeRegular && index < call.a.rows; ++index) {
    const bool fails = variant == Variant::WithZeros && index == call.a.rows / 2;
    storeScalar(call.a.at(index, index), call.precision, noise.next() + (fails ? -3 : 3));
  }
  noise.fill(call.b, call.precision);
  noise.fill(call.c, call.precision);
  if (variant == Variant::WithZeros)
    for (const Matrix &matrix : {call.a, call.b, call.c})
      addZeros(matrix, call.precision);
}

} // namespace pagehint::blas
