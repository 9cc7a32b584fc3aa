// trsm must finish a part of B before it uses that for the others, and trmm must use a part before
// it overwrites it. So they are the same loops, in opposite orders.
#include "blas/tiled_routines.h"

namespace pagehint::blas {
namespace {

Order orderFor(Routine routine, bool solvesForward) {
  return (routine == Routine::Trsm) == solvesForward ? Order::Forward : Order::Backward;
}

void applyFromRight(Run &run, Routine routine, Scalar alpha, const Triangle &triangle,
                    const Matrix &b, const Tiling &tiling) {
  const bool solves = routine == Routine::Trsm;
  for (const Span columns :
       run.cut(b.allColumns(), tiling.columns, orderFor(routine, !triangle.isLower()))) {
    const Matrix panel = b.panel(columns);
    const auto applyDiagonalBlock = [&](Scalar factor) {
      run.visit({reads(triangle.diagonalBlock(columns).matrix.stored), writes(panel)});
      applyTriangle(run, routine, 'R', factor, triangle.diagonalBlock(columns), panel);
    };
    if (!solves)
      applyDiagonalBlock(alpha);
    // A solution's alpha scales the right-hand side, along with the first terms that are taken off.
    Scalar beta = solves ? alpha : 1;
    const Span rest = triangle.isLower() ? Span{columns.end, b.columns} : Span{0, columns.begin};
    for (const Span depth : run.cut(rest, tiling.depth)) {
      const Operand a = triangle.matrix.part(depth, columns);
      run.visit({reads(a.stored), reads(b.panel(depth)), writes(panel)});
      run.multiply(solves ? -1 : alpha, {b.panel(depth)}, a, std::exchange(beta, 1), panel);
    }
    if (solves)
      applyDiagonalBlock(beta);
  }
}

} // namespace

void applyTriangle(Run &run, Routine routine, char side, Scalar alpha, const Triangle &triangle,
                   const Matrix &b) {
  if (!b.empty())
    run.perform({.routine = routine,
                 .precision = run.precision(),
                 .side = side,
                 .uplo = triangle.uplo,
                 .diag = triangle.diag,
                 .transA = triangle.matrix.op,
                 .m = b.rows,
                 .n = b.columns,
                 .alpha = alpha,
                 .a = triangle.matrix.stored,
                 .b = b});
}

/// A stored panel of the triangle is a column of it, which adds one block of B to all the rest.
/// Transposed it is a row, which adds all the rest to one block.
void applyTriangleToPanel(Run &run, Routine routine, Scalar alpha, const Triangle &triangle,
                          const Matrix &panel, Step depth) {
  const bool solves = routine == Routine::Trsm;
  const Operand &a = triangle.matrix;
  const Order order = orderFor(routine, triangle.isLower());
  bool isFirst = true;
  for (const Span block : run.cut(panel.allRows(), depth, order)) {
    const Span rest = triangle.uplo == 'L' ? Span{block.end, panel.rows} : Span{0, block.begin};
    const auto applyDiagonalBlock = [&](Scalar factor) {
      applyTriangle(run, routine, 'L', factor, triangle.diagonalBlock(block), panel.rowsIn(block));
    };
    const auto add = [&](Span to, Span from, Scalar beta) {
      run.multiply(solves ? -1 : alpha, a.part(to, from), {panel.rowsIn(from)}, beta,
                   panel.rowsIn(to));
    };
    run.visit({reads(a.stored.part(rest.hullWith(block), block)), writes(panel)});
    const Scalar unscaled = std::exchange(isFirst, false) ? alpha : 1;
    if (solves && a.isTransposed()) {
      for (Scalar beta = alpha; const Span solved : run.cut(rest, {depth.length}, order))
        add(block, solved, std::exchange(beta, 1));
      applyDiagonalBlock(unscaled);
    } else if (solves) {
      applyDiagonalBlock(unscaled);
      add(rest, block, unscaled);
    } else if (a.isTransposed()) {
      applyDiagonalBlock(alpha);
      add(block, rest, 1);
    } else {
      add(rest, block, 1);
      applyDiagonalBlock(alpha);
    }
  }
}

void applyTriangleInTiles(Run &run, const Call &call, const Tiling &tiling) {
  const Routine routine = call.routine == Routine::Trmm ? Routine::Trmm : Routine::Trsm;
  if (call.side == 'L')
    for (const Span columns : run.cut(call.b.allColumns(), tiling.columns))
      applyTriangleToPanel(run, routine, call.alpha, Triangle::of(call), call.b.panel(columns),
                           tiling.depth);
  else
    for (const Span rows : run.cut(call.b.allRows(), tiling.rows))
      applyFromRight(run, routine, call.alpha, Triangle::of(call), call.b.rowsIn(rows), tiling);
}

Index findZeroOnDiagonal(Run &run, const Triangle &triangle, Step depth) {
  const Matrix &a = triangle.matrix.stored;
  for (const Span block : run.cut(triangle.diag == 'U' ? Span() : a.allRows(), depth)) {
    run.visit({reads(a.part(block, block))});
    for (const Index index : (run.isDry() ? Span() : block).values())
      if (loadScalar(a.at(index, index), run.precision()) == 0.0)
        return index + 1;
  }
  return 0;
}

} // namespace pagehint::blas
