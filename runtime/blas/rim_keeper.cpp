#include "blas/rim_keeper.h"

#include "blas/run.h"
#include "os/float_guard.h"

#include <cmath>

namespace pagehint::blas {
namespace {

constexpr Index ColumnsOfKernel = 12;

/// A thread takes its first block of rows in narrow pieces, which are all edges. This is more.
constexpr Index RowsOfShare = 224;

Index inWholeBlocks(Index length) {
  return (length + RowsOfKernel - 1) / RowsOfKernel * RowsOfKernel;
}

/// Threads get equal areas, in whole blocks. The last has the rim, and takes each other thread's
/// columns in two halves, and its own a block at a time.
Vector<bool> edgesOfTriangle(Index order, int threads) {
  Vector<bool> isEdge(order);
  const auto mark = [&](Span share, Index step) {
    for (const Span piece : piecesOf(share, {step}))
      std::fill_n(isEdge.begin() + piece.end - piece.size() % ColumnsOfKernel,
                  piece.size() % ColumnsOfKernel, true);
  };
  const double area = static_cast<double>(order) * static_cast<double>(order) / threads;
  Index begin = 0;
  for (int thread = 1; thread < threads; ++thread) {
    const auto done = static_cast<double>(begin);
    const Index width = inWholeBlocks(static_cast<Index>(std::sqrt(done * done + area) - done));
    if (width == 0 || width >= order - begin)
      break;
    mark({begin, begin + width}, inWholeBlocks((width + 1) / 2));
    begin += width;
  }
  mark({begin, order}, RowsOfKernel);
  return isEdge;
}

} // namespace

bool RimKeeper::mayApplyTo(const Call &call, int threads) {
  return call.routine == Routine::Syrk && call.precision == Precision::Double &&
         call.n % RowsOfKernel != 0 && call.n >= leastOrderFor(threads) && call.k >= 256;
}

/// Where shares of rows end anywhere, every thread is given a rim.
RimKeeper::RimKeeper(const Library &library, const Call &call, RowShares shares)
    : library_(&library), whole_(call.c), rim_(call.n % RowsOfKernel),
      raggedRows_(library.threads() * RowsOfShare +
                  rim_ * (shares == RowShares::Clean ? 1 : library.threads())),
      evenRows_(RowsOfKernel * library.threads()),
      isEdge_(edgesOfTriangle(call.n, library.threads())),
      strip_(std::max(raggedRows_, evenRows_), 2 * EdgeProbe::periodFor(library.threads()),
             call.c.elementBytes),
      results_(rim_, call.n, call.c.elementBytes) {}

std::optional<RimKeeper> RimKeeper::make(const Library &library, const Call &call,
                                         RowShares shares) {
  const os::FloatGuard floatGuard;
  RimKeeper keeper(library, call, shares);
  return keeper.strip_ && keeper.results_ ? std::optional(std::move(keeper)) : std::nullopt;
}

void RimKeeper::perform(const Call &tile, Index firstColumn) const {
  if (tile.c.addressAt(tile.c.rows, 0) != whole_.addressAt(whole_.rows, firstColumn)) {
    library_->run(tile);
    return;
  }
  // The corner is a block of the diagonal, which the library treats alike in any call.
  const bool isDiagonal = tile.routine == Routine::Syrk;
  const Span columns{firstColumn, firstColumn + tile.n - (isDiagonal ? rim_ : 0)};
  for (const Span piece : piecesOf(columns, {strip_->columns})) {
    compute(tile, firstColumn, piece, raggedRows_, false);
    compute(tile, firstColumn, piece, evenRows_, true);
  }
  Call rest = tile;
  rest.m -= isDiagonal ? 0 : rim_;
  library_->run(rest);
  for (const Index column : columns.values())
    copyColumn({*results_}, column, whole_.rowsIn({whole_.rows - rim_, whole_.rows}), column);
}

/// The strip has its full size even where that reaches beyond the tile, into other rows of A.
void RimKeeper::compute(const Call &tile, Index firstColumn, Span columns, Index rows,
                        bool areEdges) const {
  const Operand a{tile.a, tile.transA};
  const Operand b = tile.routine == Routine::Gemm ? Operand{tile.b, tile.transB}
                                                  : Operand{tile.a, a.isTransposed() ? 'N' : 'T'};
  const Index first = std::min(columns.begin, whole_.columns - strip_->columns);
  const Matrix strip = strip_->rowsIn({0, rows});
  const Matrix rim = strip.rowsIn({rows - rim_, rows});
  std::memset(strip_->at(0, 0), 0, strip_->bytes());
  for (const Index column : columns.values())
    copyColumn({whole_.rowsIn({whole_.rows - rim_, whole_.rows})}, column, rim, column - first);
  library_->run(Call::product(
      tile.precision, tile.alpha, a.part({a.rows() - rows, a.rows()}, {0, tile.k}),
      b.part({0, tile.k}, strip.allColumns().movedBy(first - firstColumn)), tile.beta, strip));
  for (const Index column : columns.values())
    if (isEdge_[column] == areEdges)
      copyColumn({rim}, column - first, *results_, column);
}

} // namespace pagehint::blas
