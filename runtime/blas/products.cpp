// Each element's terms are added in the order of the depth, as in one call, and beta is applied
// with the first of them.
#include "blas/tiled_routines.h"

namespace pagehint::blas {
namespace {

Scalar betaFor(const Call &call, Span depth) { return depth.begin == 0 ? call.beta : 1; }

/// The same symm or hemm, for one block of A's diagonal.
void multiplyByDiagonalBlock(Run &run, Call call, Span block, const Matrix &b, const Matrix &c) {
  call.beta = betaFor(call, block);
  call.m = c.rows;
  call.n = c.columns;
  call.a = call.a.part(block, block);
  call.b = b;
  call.c = c;
  run.perform(call);
}

/// A part of a symmetric matrix that lies all on one side of the diagonal.
Operand offDiagonal(const Call &call, Span rows, Span columns) {
  const bool isStored = (rows.begin >= columns.end) == (call.uplo == 'L');
  return Operand{call.a, isStored ? 'N' : call.mirror()}.part(rows, columns);
}

/// Each stored panel of A is also a row of it, and is used both ways in one visit.
void multiplyFromLeft(Run &run, const Call &call, const Matrix &b, const Matrix &c, Step step) {
  for (const Span block : run.cut(c.allRows(), step)) {
    const bool isLower = call.uplo == 'L';
    const Span rest = isLower ? Span{block.end, c.rows} : Span{0, block.begin};
    run.visit({reads(call.a.part(rest.hullWith(block), block)), reads(b), writes(c)});
    if (!isLower)
      run.multiply(call.alpha, offDiagonal(call, block, rest), {b.rowsIn(rest)}, call.beta,
                   c.rowsIn(block));
    multiplyByDiagonalBlock(run, call, block, b.rowsIn(block), c.rowsIn(block));
    if (isLower)
      run.multiply(call.alpha, offDiagonal(call, block, rest), {b.rowsIn(rest)}, 1,
                   c.rowsIn(block));
    run.multiply(call.alpha, offDiagonal(call, rest, block), {b.rowsIn(block)},
                 betaFor(call, block), c.rowsIn(rest));
  }
}

void multiplyFromRight(Run &run, const Call &call, Span rows, Span columns, Step step) {
  const Matrix b = call.b.rowsIn(rows);
  const Matrix c = call.c.part(rows, columns);
  const auto addTerms = [&](Span all) {
    for (const Span depth : run.cut(all, step)) {
      const Operand a = offDiagonal(call, depth, columns);
      run.visit({reads(a.stored), reads(b.panel(depth)), writes(c)});
      run.multiply(call.alpha, {b.panel(depth)}, a, betaFor(call, depth), c);
    }
  };
  addTerms({0, columns.begin});
  run.visit({reads(call.a.part(columns, columns)), reads(b.panel(columns)), writes(c)});
  multiplyByDiagonalBlock(run, call, columns, b.panel(columns), c);
  addTerms({columns.end, call.n});
}

} // namespace

void multiplyInTiles(Run &run, const Call &call, const Tiling &tiling) {
  for (const Span columns : run.cut({0, call.n}, tiling.columns))
    for (const Span rows : run.cut({0, call.m}, tiling.rows))
      for (const Span depth : run.cut({0, call.k}, tiling.depth)) {
        const Operand a = Operand{call.a, call.transA}.part(rows, depth);
        const Operand b = Operand{call.b, call.transB}.part(depth, columns);
        const Matrix c = call.c.part(rows, columns);
        run.visit({reads(a.stored), reads(b.stored), writes(c)});
        run.performTile(Call::product(call.precision, call.alpha, a, b, betaFor(call, depth), c),
                        columns.begin);
      }
}

/// The block on the diagonal goes with the first of the tiles beside it.
void updateInTiles(Run &run, const Call &call, const Tiling &tiling) {
  const Operand a{call.a, call.transA};
  const Operand mirrored{call.a, a.isTransposed() ? 'N' : call.mirror()};
  for (const Span columns : run.cut({0, call.n}, tiling.columns)) {
    const auto updateTile = [&](Span rows, bool hasDiagonal) {
      for (const Span depth : run.cut({0, call.k}, tiling.depth)) {
        Call diagonal = call;
        diagonal.n = columns.size();
        diagonal.k = depth.size();
        diagonal.beta = betaFor(call, depth);
        diagonal.a = a.part(columns, depth).stored;
        diagonal.c = call.c.part(columns, columns);
        const Call beside =
            Call::product(call.precision, call.alpha, a.part(rows, depth),
                          mirrored.part(depth, columns), diagonal.beta, call.c.part(rows, columns));
        run.visit({reads(beside.a), reads(diagonal.a), writes(beside.c),
                   writes(hasDiagonal ? diagonal.c : Matrix())});
        if (hasDiagonal)
          run.performTile(diagonal, columns.begin);
        if (!rows.empty())
          run.performTile(beside, columns.begin);
      }
    };
    const Span rest = call.uplo == 'L' ? Span{columns.end, call.n} : Span{0, columns.begin};
    if (rest.empty())
      updateTile(rest, true);
    for (const Span rows : run.cut(rest, tiling.rows))
      updateTile(rows, rows.begin == rest.begin);
  }
}

void multiplyBySymmetricInTiles(Run &run, const Call &call, const Tiling &tiling) {
  for (const Span columns : run.cut({0, call.n}, tiling.columns))
    if (call.side == 'L')
      multiplyFromLeft(run, call, call.b.panel(columns), call.c.panel(columns), tiling.depth);
    else
      for (const Span rows : run.cut({0, call.m}, tiling.rows))
        multiplyFromRight(run, call, rows, columns, tiling.depth);
}

} // namespace pagehint::blas
