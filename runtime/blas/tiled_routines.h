// The routines in tiles. Columns lie together in memory, and so in huge pages. So each routine
// holds a panel of its result's columns until that is finished, and streams other panels past it.
#pragma once

#include "blas/run.h"

namespace pagehint::blas {

/// Does what the call asks, and returns `info`.
Index runTiled(Run &run, const Call &call, const Tiling &tiling);

/// The routines that a tiled call performs.
boost::container::static_vector<Routine, 8> routinesNeededBy(const Call &call);

/// The rows and columns of the workspace that a tiled call must be given as its matrix C, if any.
std::optional<std::pair<Index, Index>> workspaceOf(const Call &call, size_t budgetBytes);

// products.cpp
void multiplyInTiles(Run &run, const Call &call, const Tiling &tiling);
void updateInTiles(Run &run, const Call &call, const Tiling &tiling);
void multiplyBySymmetricInTiles(Run &run, const Call &call, const Tiling &tiling);

// triangles.cpp
/// One triangle of a square matrix, and how it is read.
struct Triangle {
  Operand matrix;
  char uplo = 'L';
  char diag = 'N';

  static Triangle of(const Call &call) { return {{call.a, call.transA}, call.uplo, call.diag}; }
  Index order() const { return matrix.rows(); }
  /// As it is read, which may be transposed.
  bool isLower() const { return (uplo == 'L') != matrix.isTransposed(); }
  Triangle diagonalBlock(Span span) const { return {matrix.part(span, span), uplo, diag}; }
};

/// One call of trmm or trsm.
void applyTriangle(Run &run, Routine routine, char side, Scalar alpha, const Triangle &triangle,
                   const Matrix &b);
/// The same from the left, on a panel that is held while the triangle streams past.
void applyTriangleToPanel(Run &run, Routine routine, Scalar alpha, const Triangle &triangle,
                          const Matrix &panel, Step depth);
void applyTriangleInTiles(Run &run, const Call &call, const Tiling &tiling);
/// Returns the number of the first zero on the diagonal, from 1, or 0 if there is none.
Index findZeroOnDiagonal(Run &run, const Triangle &triangle, Step depth);

// factorizations.cpp
Index factorCholesky(Run &run, const Call &call, const Tiling &tiling);
Index factorLu(Run &run, const Call &call, const Tiling &tiling);
void factorQr(Run &run, const Call &call, const Tiling &tiling);
void solveWithCholesky(Run &run, const Call &call, const Tiling &tiling);
void solveWithLu(Run &run, const Call &call, const Tiling &tiling);
/// Has the pivots in `span` exchange the rows of a panel.
void exchangeRows(Run &run, const Matrix &panel, Integers pivots, Span span, Order order);

// conditions.cpp
void estimateCondition(Run &run, const Call &call, const Tiling &tiling);

// inverses.cpp
Index invertTriangle(Run &run, const Triangle &triangle, const Tiling &tiling);
void multiplyTriangleByAdjoint(Run &run, const Call &call, const Tiling &tiling);
Index invertFromLu(Run &run, const Call &call, const Tiling &tiling);

} // namespace pagehint::blas
