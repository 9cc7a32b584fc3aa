#pragma once

#include "blas/edge_probe.h"

namespace pagehint::blas {

/// In a lower triangle, the last few rows are the rim. OpenBLAS's AVX-512 kernels sum those in an
/// order of their own, except in the columns that are edges. A cut moves the edges, so the rim of a
/// syrk is computed apart, once in each order, and each column takes its own.
///
/// No probe of a triangle is narrow, so the edges come from the library's rule for dealing out
/// columns. A rehearsal shows whether that rule holds.
class RimKeeper {
public:
  static Index leastOrderFor(int threads) { return 256 * Index{threads}; }
  static bool mayApplyTo(const Call &call, int threads);
  /// Nothing if there is no memory.
  static std::optional<RimKeeper> make(const Library &library, const Call &call, RowShares shares);

  /// Performs a diagonal block, or the product beside it, in the panel that starts at this column.
  void perform(const Call &tile, Index firstColumn) const;

private:
  RimKeeper(const Library &library, const Call &call, RowShares shares);

  /// Computes the rim as the last of so many rows, and keeps it for the columns of one kind.
  void compute(const Call &tile, Index firstColumn, Span columns, Index rows, bool areEdges) const;

  const Library *library_;
  Matrix whole_;
  Index rim_;
  /// With these many rows a product has a rim, and with those it has none.
  Index raggedRows_;
  Index evenRows_;
  Vector<bool> isEdge_;
  Temporary strip_;
  Temporary results_;
};

} // namespace pagehint::blas
