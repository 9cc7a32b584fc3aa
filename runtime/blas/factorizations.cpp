// Libraries update all the rest of the matrix after each panel. These look left instead: a panel
// gets the updates of all the earlier ones, and is then factored, so it is written only once.
#include "blas/tiled_routines.h"

namespace pagehint::blas {
namespace {

/// Works on a lower triangle. An upper one is read as its adjoint.
class Cholesky {
public:
  Cholesky(Run &run, const Call &call, const Tiling &tiling)
      : run_(run), call_(call), tiling_(tiling), isLower_(call.uplo == 'L'),
        factor_{call.a, isLower_ ? 'N' : run.adjoint()},
        adjoint_{call.a, isLower_ ? run.adjoint() : 'N'}, factoredEnd_(call.n) {}

  Index factor() {
    for (const Span columns : run_.cut({0, call_.n}, tiling_.columns)) {
      const Matrix panel =
          call_.a.part({isLower_ ? columns.begin : 0, rowsOf(columns).end}, columns);
      const Span earlier{0, std::min(columns.begin, factoredEnd_)};
      for (const Span block : run_.cut(earlier, {tiling_.depth.length})) {
        const Span used = isLower_ ? rowsOf(columns) : Span{0, block.end};
        run_.visit({reads(call_.a.part(used, block)), writes(panel)});
        isLower_ ? update(columns, rowsOf(columns), block) : solveAbove(columns, block);
      }
      run_.visit({writes(panel)});
      if (!isLower_)
        update(columns, columns, earlier);
      factorPanel(columns);
    }
    return info_;
  }

private:
  /// The rows of the factor that a stored panel has from its diagonal block on.
  Span rowsOf(Span columns) const { return {columns.begin, isLower_ ? call_.n : columns.end}; }

  void subtract(Span rows, Span columns, Span depth) {
    const Matrix target = factor_.part(rows, columns).stored;
    if (isLower_)
      run_.multiply(-1, factor_.part(rows, depth), adjoint_.part(depth, columns), 1, target);
    else
      run_.multiply(-1, factor_.part(columns, depth), adjoint_.part(depth, rows), 1, target);
  }

  void update(Span columns, Span rows, Span depth) {
    run_.updateHermitian(call_.uplo, -1, factor_.part(columns, depth),
                         call_.a.part(columns, columns));
    subtract({columns.end, rows.end}, columns, depth);
  }

  void solve(Span rows, Span block) {
    applyTriangle(run_, Routine::Trsm, isLower_ ? 'R' : 'L', 1,
                  {{call_.a.part(block, block), run_.adjoint()}, call_.uplo},
                  factor_.part(rows, block).stored);
  }

  void solveAbove(Span rows, Span block) {
    subtract(rows, block, {0, block.begin});
    solve(rows, block);
  }

  /// After a failure the rest is left as a library leaves it, with the updates that came before.
  void factorPanel(Span columns) {
    const Span rows = rowsOf(columns);
    if (info_ != 0 && !isLower_)
      subtract(columns, {factoredEnd_, columns.begin}, {0, factoredEnd_});
    for (const Span block : run_.cut(info_ == 0 ? columns : Span(), tiling_.factored)) {
      Call diagonal = call_;
      diagonal.routine = Routine::Potrf;
      diagonal.n = block.size();
      diagonal.a = call_.a.part(block, block);
      if (const Index info = run_.perform(diagonal)) {
        info_ = block.begin + info;
        factoredEnd_ = block.begin;
        return;
      }
      solve({block.end, rows.end}, block);
      update({block.end, columns.end}, rows, block);
    }
  }

  Run &run_;
  const Call &call_;
  const Tiling &tiling_;
  const bool isLower_;
  const Operand factor_;
  const Operand adjoint_;
  Index factoredEnd_;
  Index info_ = 0;
};

/// Applies columns of L that were factored together, and whose rows are still in the order that
/// their own pivots gave them. `visit` is told of each part before it is used.
template <typename Visit>
void eliminate(Run &run, const Call &call, Span factored, Step depth, const Matrix &panel,
               Visit visit) {
  for (const Span block : run.cut(panel.empty() ? Span() : factored, depth)) {
    const Span below{block.end, panel.rows};
    visit(call.a.part({block.begin, panel.rows}, block));
    if (block.begin == factored.begin)
      exchangeRows(run, panel, call.pivots, factored, Order::Forward);
    applyTriangle(run, Routine::Trsm, 'L', 1, {{call.a.part(block, block)}, 'L', 'U'},
                  panel.rowsIn(block));
    run.multiply(-1, {call.a.part(below, block)}, {panel.rowsIn(block)}, 1, panel.rowsIn(below));
  }
}

Index factorLuColumns(Run &run, Call call, Span columns) {
  call.routine = Routine::Getrf;
  call.a = call.a.part({columns.begin, call.a.rows}, columns);
  call.m = call.a.rows;
  call.n = call.a.columns;
  call.pivots = call.pivots.from(columns.begin);
  const Index info = run.perform(call);
  for (Index index = 0; index < call.n && !run.isDry(); ++index)
    call.pivots.set(index, call.pivots[index] + columns.begin);
  return info == 0 ? 0 : columns.begin + info;
}

} // namespace

Index factorCholesky(Run &run, const Call &call, const Tiling &tiling) {
  return Cholesky(run, call, tiling).factor();
}

void exchangeRows(Run &run, const Matrix &panel, Integers pivots, Span span, Order order) {
  if (!span.empty() && !panel.empty() && pivots.address != 0)
    run.perform({.routine = Routine::Laswp,
                 .precision = run.precision(),
                 .m = span.begin + 1,
                 .n = panel.columns,
                 .k = span.end,
                 .a = panel,
                 .pivots = pivots,
                 .workLength = order == Order::Forward ? 1 : -1});
}

/// LAPACK's layout has later pivots exchange the rows of earlier panels too. That is left to one
/// last pass, which is the only time that a panel is written again.
Index factorLu(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix &a = call.a;
  const Span diagonal{0, std::min(a.rows, a.columns)};
  const auto groupsOf = [&](Span columns) {
    return run.cut(columns.intersect(diagonal), tiling.factored);
  };
  Index info = 0;
  for (const Span columns : run.cut(a.allColumns(), tiling.columns)) {
    const Matrix panel = a.panel(columns);
    for (const Span earlier : run.cut({0, columns.begin}, {tiling.columns.length}))
      for (const Span group : groupsOf(earlier))
        eliminate(run, call, group, tiling.depth, panel,
                  [&](const Matrix &part) { run.visit({reads(part), writes(panel)}); });
    run.visit({writes(panel)});
    for (const Span group : groupsOf(columns)) {
      const Index singular = factorLuColumns(run, call, group);
      info = info != 0 ? info : singular;
      eliminate(run, call, group, {}, a.panel({group.end, columns.end}), [](const Matrix &) {});
    }
  }

  // The last panels may still be in memory, so this goes backward.
  for (const Span columns : run.cut(a.allColumns(), tiling.columns) | std::views::reverse)
    for (const Span group : groupsOf(columns) | std::views::reverse) {
      const Span later{group.end, diagonal.end};
      const auto exchanges = [&](Index row) { return run.isDry() || call.pivots[row] != row + 1; };
      if (std::ranges::any_of(later.values(), exchanges))
        for (const Span part : run.cut(group, tiling.depth, Order::Backward)) {
          run.visit({writes(a.part({later.begin, a.rows}, part))});
          exchangeRows(run, a.panel(part), call.pivots, later, Order::Forward);
        }
    }
  return info;
}

void solveWithCholesky(Run &run, const Call &call, const Tiling &tiling) {
  const bool isLower = call.uplo == 'L';
  for (const Span columns : run.cut(call.b.allColumns(), tiling.columns))
    for (const bool isAdjoint : {!isLower, isLower})
      applyTriangleToPanel(run, Routine::Trsm, 1,
                           {{call.a, isAdjoint ? run.adjoint() : 'N'}, call.uplo},
                           call.b.panel(columns), tiling.depth);
}

void solveWithLu(Run &run, const Call &call, const Tiling &tiling) {
  const Triangle lower{{call.a, call.transA}, 'L', 'U'};
  const Triangle upper{{call.a, call.transA}, 'U', 'N'};
  const bool isTransposed = call.transA != 'N';
  for (const Span columns : run.cut(call.b.allColumns(), tiling.columns)) {
    const Matrix panel = call.b.panel(columns);
    run.visit({writes(panel)});
    if (!isTransposed)
      exchangeRows(run, panel, call.pivots, panel.allRows(), Order::Forward);
    applyTriangleToPanel(run, Routine::Trsm, 1, isTransposed ? upper : lower, panel, tiling.depth);
    applyTriangleToPanel(run, Routine::Trsm, 1, isTransposed ? lower : upper, panel, tiling.depth);
    if (isTransposed)
      exchangeRows(run, panel, call.pivots, panel.allRows(), Order::Backward);
  }
}

void factorQr(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix &a = call.a;
  const auto startingAt = [&](Span columns) {
    Call part = call;
    part.a = a.part({columns.begin, a.rows}, columns);
    part.m = part.a.rows;
    part.n = columns.size();
    part.tau += columns.begin * a.elementBytes;
    part.work = call.c.address;
    part.workLength = call.c.rows;
    return part;
  };
  for (const Span columns : run.cut(a.allColumns(), tiling.columns)) {
    for (const Span block : run.cut({0, std::min(columns.begin, a.rows)}, tiling.depth)) {
      Call reflection = startingAt(block);
      reflection.routine = Routine::Ormqr;
      reflection.transA = run.adjoint();
      reflection.n = columns.size();
      reflection.k = block.size();
      reflection.c = a.part({block.begin, a.rows}, columns);
      run.visit({reads(reflection.a), writes(a.panel(columns))});
      run.perform(reflection);
    }
    run.visit({writes(a.panel(columns))});
    if (columns.begin < a.rows)
      run.perform(startingAt(columns));
  }
}

} // namespace pagehint::blas
