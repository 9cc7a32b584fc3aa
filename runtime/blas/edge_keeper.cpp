#include "blas/edge_keeper.h"

#include <numeric>

namespace pagehint::blas {
namespace {

/// Stands for the kernel of the columns that are no edge.
constexpr size_t MainKernel = 0;

/// A probe of a narrow product needs no more rows than this, unless they decide its grid.
constexpr Index RowsOfProbe = 2048;

} // namespace

EdgeKeeper::EdgeKeeper(const Library &library, Vector<Edge> edges, Vector<Imitation> imitations,
                       const Call &largest)
    : library_(&library), threads_(library.threads()), edges_(std::move(edges)),
      imitations_(std::move(imitations)), b_(largest.k, largest.n, largest.c.elementBytes),
      c_(largest.m, largest.n, largest.c.elementBytes),
      results_(largest.m, std::ssize(edges_), largest.c.elementBytes) {}

std::optional<EdgeKeeper::Imitation> EdgeKeeper::imitationOf(const EdgeProbe &probe, int threads,
                                                             Index rows, size_t digest) {
  const Index period = EdgeProbe::periodFor(threads);
  const Index least = EdgeProbe::leastWidthFor(std::min(rows, RowsOfProbe), threads);
  if (digest == MainKernel) {
    Vector<Index> places((least + period - 1) / period * period);
    std::iota(places.begin(), places.end(), 0);
    return Imitation{rows, digest, std::ssize(places), places};
  }
  for (Index width = least; width < least + period; ++width) {
    Imitation imitation{rows, digest, width};
    const Vector<size_t> digests = probe.digestsLike(rows, width, RowsOfProbe);
    for (Index place = 0; place < std::ssize(digests); ++place)
      if (digests[place] == digest)
        imitation.places.push_back(place);
    if (!imitation.places.empty())
      return imitation;
  }
  return std::nullopt;
}

std::optional<EdgeKeeper> EdgeKeeper::survey(const Library &library, const Call &call,
                                             const Tiling &tiling) {
  const int threads = library.threads();
  const EdgeProbe probe(library, call.precision, call.m);
  std::optional<Vector<Edge>> edges = probe.edges(call.m, call.n);
  if (!edges)
    return std::nullopt;
  for (Index column = call.n - call.n % EdgeProbe::periodFor(threads); column < call.n; ++column)
    if (std::ranges::find(*edges, column, &Edge::column) == edges->end())
      edges->push_back({column, MainKernel});
  std::ranges::sort(*edges, {}, &Edge::column);

  Vector<Imitation> imitations;
  Call largest = call;
  largest.m = largest.n = 0;
  largest.k = std::min(call.k, tiling.depth.length + tiling.depth.shortest);
  for (const Span rows : piecesOf({0, call.m}, tiling.rows))
    for (const Edge &edge : *edges) {
      const auto isKnown = [&](const Imitation &known) {
        return known.rows == rows.size() && known.digest == edge.digest;
      };
      if (std::ranges::any_of(imitations, isKnown))
        continue;
      std::optional<Imitation> found = imitationOf(probe, threads, rows.size(), edge.digest);
      if (!found)
        return std::nullopt;
      largest.m = std::max(largest.m, found->rows);
      largest.n = std::max(largest.n, found->width);
      imitations.push_back(std::move(*found));
    }
  EdgeKeeper keeper(library, std::move(*edges), std::move(imitations), largest);
  return keeper.b_ && keeper.c_ && keeper.results_ ? std::optional(std::move(keeper))
                                                   : std::nullopt;
}

/// The library computes the edges along with the rest, so they are computed first and put back.
void EdgeKeeper::perform(const Call &tile, Index firstColumn) const {
  const Matrix results = results_->rowsIn(tile.c.allRows());
  Vector<Index> columns;
  for (const Imitation &imitation : imitations_) {
    const Index first = std::ssize(columns);
    for (const Edge &edge : edges_)
      if (imitation.rows == tile.m && edge.digest == imitation.digest &&
          tile.c.allColumns().contains(edge.column - firstColumn))
        columns.push_back(edge.column - firstColumn);
    for (const Span batch : piecesOf({first, std::ssize(columns)}, {std::ssize(imitation.places)}))
      imitate(tile, imitation, std::span(columns).subspan(batch.begin, batch.size()),
              results.panel(batch));
  }

  const Index period = EdgeProbe::periodFor(threads_);
  const Operand b{tile.b, tile.transB};
  for (const Span pass :
       piecesOf({0, tile.n - tile.n % period}, {NarrowestPass * threads_ / period * period}))
    library_->run(Call::product(tile.precision, tile.alpha, {tile.a, tile.transA},
                                b.part({0, tile.k}, pass), tile.beta, tile.c.panel(pass)));
  for (Index index = 0; index < std::ssize(columns); ++index)
    copyColumn({results}, index, tile.c, columns[index]);
}

/// Spare places repeat a real column, so that they raise no floating-point flag of their own.
void EdgeKeeper::imitate(const Call &tile, const Imitation &imitation,
                         std::span<const Index> columns, const Matrix &results) const {
  const Matrix b = b_->part({0, tile.k}, {0, imitation.width});
  const Matrix c = c_->part({0, tile.m}, {0, imitation.width});
  for (size_t next = 0; const Index place : b.allColumns().values()) {
    const bool isUsed = next < columns.size() && imitation.places[next] == place;
    const Index column = columns[isUsed ? next++ : 0];
    copyColumn({tile.b, tile.transB}, column, b, place);
    copyColumn({tile.c}, column, c, place);
  }
  library_->run(
      Call::product(tile.precision, tile.alpha, {tile.a, tile.transA}, {b}, tile.beta, c));
  for (Index index = 0; index < results.columns; ++index)
    copyColumn({c}, imitation.places[index], results, index);
}

} // namespace pagehint::blas
