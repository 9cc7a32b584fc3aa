// LAPACK's own formulas for inverses in place, with a panel for a block.
#include "blas/storage.h"
#include "blas/tiled_routines.h"

#include <cstring>
#include <numeric>

namespace pagehint::blas {
namespace {

void performOnTriangle(Run &run, Routine routine, const Triangle &triangle) {
  run.perform({.routine = routine,
               .precision = run.precision(),
               .uplo = triangle.uplo,
               .diag = triangle.diag,
               .n = triangle.order(),
               .a = triangle.matrix.stored});
}

/// Moves what is below the diagonal in some columns of A to the workspace, and leaves zeros.
void takeLowerColumns(const Matrix &a, Span columns, const Matrix &work) {
  for (const Index column : columns.values()) {
    const size_t bytes = (a.rows - column - 1) * a.elementBytes;
    std::memcpy(work.at(column + 1, column - columns.begin), a.at(column + 1, column), bytes);
    std::memset(a.at(column + 1, column), 0, bytes);
  }
}

/// Exchanging columns in the pivots' order would go all over the matrix. Instead each panel takes
/// the columns that belong in it from the later ones, as they stream past.
void exchangeColumns(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix &a = call.a;
  Vector<Index> source(run.isDry() ? 0 : a.columns);
  std::iota(source.begin(), source.end(), 0);
  for (Index column = std::ssize(source) - 1; column >= 0; --column)
    std::swap(source[column], source[call.pivots[column] - 1]);
  Vector<Index> destination(source.size());
  for (Index column = 0; column < std::ssize(source); ++column)
    destination[source[column]] = column;

  const auto sendInto = [&](Span columns, Span from) {
    for (const Index column : (run.isDry() ? Span() : from).values())
      for (Index to = 0; to = destination[column], to != column && columns.contains(to);) {
        std::swap_ranges(a.at(0, column), a.at(a.rows, column), a.at(0, to));
        std::swap(destination[column], destination[to]);
      }
  };
  for (const Span columns : run.cut(a.allColumns(), tiling.columns)) {
    run.visit({writes(a.panel(columns))});
    sendInto(columns, columns);
    for (const Span later : run.cut({columns.end, a.columns}, tiling.depth)) {
      run.visit({writes(a.panel(later)), writes(a.panel(columns))});
      sendInto(columns, later);
    }
  }
}

} // namespace

Index invertTriangle(Run &run, const Triangle &triangle, const Tiling &tiling) {
  if (const Index info = findZeroOnDiagonal(run, triangle, tiling.depth))
    return info;
  const Matrix &a = triangle.matrix.stored;
  const bool isLower = triangle.isLower();
  for (const Span columns :
       run.cut(a.allColumns(), tiling.columns, isLower ? Order::Backward : Order::Forward)) {
    const Span inverted = isLower ? Span{columns.end, a.rows} : Span{0, columns.begin};
    const Matrix beside = a.part(inverted, columns);
    applyTriangleToPanel(run, Routine::Trmm, 1, triangle.diagonalBlock(inverted), beside,
                         tiling.depth);
    run.visit({writes(a.part(inverted.hullWith(columns), columns))});
    applyTriangle(run, Routine::Trsm, 'R', -1, triangle.diagonalBlock(columns), beside);
    performOnTriangle(run, Routine::Trtri, triangle.diagonalBlock(columns));
  }
  return 0;
}

void multiplyTriangleByAdjoint(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix &a = call.a;
  const Triangle adjoint{{a, run.adjoint()}, call.uplo};
  for (const Span columns : run.cut(a.allColumns(), tiling.columns)) {
    const Span earlier{0, columns.begin};
    const Span later{columns.end, a.rows};
    const Matrix diagonal = a.part(columns, columns);
    const Matrix beside = a.part(call.uplo == 'L' ? later : earlier, columns);
    run.visit({writes(diagonal), writes(beside)});
    if (call.uplo == 'L') {
      performOnTriangle(run, Routine::Lauum, adjoint.diagonalBlock(columns));
      run.updateHermitian('L', 1, {beside, run.adjoint()}, diagonal);
      applyTriangleToPanel(run, Routine::Trmm, 1, adjoint.diagonalBlock(later), beside,
                           tiling.depth);
      continue;
    }
    applyTriangle(run, Routine::Trmm, 'R', 1, adjoint.diagonalBlock(columns), beside);
    performOnTriangle(run, Routine::Lauum, adjoint.diagonalBlock(columns));
    for (const Span depth : run.cut(later, tiling.depth)) {
      run.visit({reads(a.part({0, columns.end}, depth)), writes(diagonal), writes(beside)});
      run.multiply(1, {a.part(earlier, depth)}, adjoint.matrix.part(depth, columns), 1, beside);
      run.updateHermitian('U', 1, {a.part(columns, depth)}, diagonal);
    }
  }
}

/// Solves X L = inv(U) for X, and then undoes the pivoting.
Index invertFromLu(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix &a = call.a;
  if (const Index info = invertTriangle(run, {{a}, 'U'}, tiling))
    return info;
  const Step fitting{std::min(std::max<Index>(tiling.columns.length / 2, 1), call.c.columns)};
  for (const Span columns : run.cut(a.allColumns(), fitting, Order::Backward)) {
    const Matrix panel = a.panel(columns);
    const Matrix lower = call.c.panel({0, columns.size()});
    run.visit({writes(panel), writes(lower)});
    if (!run.isDry())
      takeLowerColumns(a, columns, lower);
    for (const Span depth : run.cut({columns.end, a.columns}, tiling.depth)) {
      run.visit({reads(a.panel(depth)), writes(panel), reads(lower)});
      run.multiply(-1, {a.panel(depth)}, {lower.rowsIn(depth)}, 1, panel);
    }
    applyTriangle(run, Routine::Trsm, 'R', 1, {{lower.rowsIn(columns)}, 'L', 'U'}, panel);
  }
  exchangeColumns(run, call, tiling);
  return 0;
}

} // namespace pagehint::blas
