#include "blas/edge_probe.h"

#include "blas/noise.h"
#include "os/float_guard.h"

#include <set>

namespace pagehint::blas {
namespace {

/// Two kernels give the same bits for about one sum in five, so a probe has several rounds.
constexpr uint64_t Rounds = 8;

void fillWithEqualColumns(const Matrix &matrix, Precision precision, Noise &noise) {
  noise.fill(matrix.panel({0, 1}), precision);
  for (Index column = 1; column < matrix.columns; ++column)
    copyColumn({matrix}, 0, matrix, column);
}

} // namespace

Index EdgeProbe::leastWidthFor(Index rows, int threads) {
  const Index volume = LeastVolume * std::max(threads / 4, 1);
  return std::max<Index>(volume / Depth / rows + 1, 4);
}

Vector<size_t> EdgeProbe::digests(Index rows, Index columns) const {
  const os::FloatGuard floatGuard;
  const Temporary a(rows, Depth, bytesOf(precision_));
  const Temporary b(Depth, columns, a->elementBytes);
  const Temporary c(rows, columns, a->elementBytes);
  if (!a || !b || !c)
    return {};
  const Span last{rows - 2 * RowGroup, rows};
  Vector<size_t> digests(columns);
  for (uint64_t round = 1; round <= Rounds; ++round) {
    Noise noise(round);
    noise.fill(a->rowsIn(last), precision_);
    fillWithEqualColumns(*b, precision_, noise);
    library_->run(Call::product(precision_, 1, {*a}, {*b}, round == 1 ? 0 : 1, *c));
    for (Index column = 0; column < columns; ++column)
      digests[column] = digests[column] * 31 + digestOf(c->part(last, {column, column + 1}));
  }
  return digests;
}

std::optional<Vector<Edge>> EdgeProbe::observe(Index rows, Index columns) const {
  const Vector<size_t> all = digests(rows, columns);
  Vector<Edge> edges;
  for (Index column = 0; column < std::ssize(all); ++column)
    if (all[column] != all.front())
      edges.push_back({column, all[column]});
  return all.empty() ? std::nullopt : std::optional(edges);
}

/// Threads form a grid whose shape follows the result's, and the shares follow the grid. It changes
/// only at ratios of two divisors of the number of threads, so a model must be on the same side of
/// each.
std::optional<Index> EdgeProbe::rowsOfModel(Index rows, Index columns, Index width,
                                            Index mostRows) const {
  const auto isAlike = [&](Index modelRows) {
    for (int across = 1; across <= threads_; ++across)
      for (int down = 1; down <= threads_ && threads_ % across == 0; ++down)
        if (threads_ % down == 0 &&
            (rows * across <=> columns * down) != (modelRows * across <=> width * down))
          return false;
    return true;
  };
  const Index scaled = std::clamp(rows * width / columns, thinRows(),
                                  std::max({thinRows(), 2 * threads_ * width, mostRows}));
  const Index near = scaled - scaled % rowPeriod_ + spareRows_;
  for (const Index candidate : {near, near + rowPeriod_, near - rowPeriod_})
    if (isAlike(candidate))
      return candidate;
  return std::nullopt;
}

Vector<size_t> EdgeProbe::digestsLike(Index rows, Index columns, Index mostRows) const {
  const std::optional<Index> modelRows = rowsOfModel(rows, columns, columns, mostRows + rowPeriod_);
  return modelRows ? digests(*modelRows, columns) : Vector<size_t>();
}

std::optional<Vector<Edge>> EdgeProbe::extrapolate(Index rows, Index columns) const {
  const Index period = periodFor(threads_);
  const Index least = std::max(period, leastWidthFor(thinRows(), threads_));
  // The widest grid needs this many columns for the fewest rows.
  const Index most = 2 * threads_ * thinRows() + 8 * period;
  for (Index width = columns % period; width + period <= std::min(columns, most); width += period) {
    const std::optional<Index> narrowRows = rowsOfModel(rows, columns, width);
    const std::optional<Index> widerRows = rowsOfModel(rows, columns, width + period);
    if (width < least || !narrowRows || !widerRows)
      continue;
    std::optional<Vector<Edge>> edges = observe(*narrowRows, width);
    const std::optional<Vector<Edge>> wider = observe(*widerRows, width + period);
    if (!edges || !wider || !std::ranges::equal(*edges, *wider, {}, &Edge::digest, &Edge::digest))
      return std::nullopt;
    for (auto moved = wider->begin(); Edge & edge : *edges)
      edge.column += (moved++->column - edge.column) * ((columns - width) / period);
    return edges;
  }
  // A call that is too narrow to have models is its own.
  const std::optional<Index> ownRows = rowsOfModel(rows, columns, columns);
  return ownRows && *ownRows * columns <= most * thinRows() ? observe(*ownRows, columns)
                                                            : std::nullopt;
}

/// A product with few rows does fit, and shows whether its edges are where one pass would put them.
/// The width is made a little larger, so that it has some edge before its last share.
bool EdgeProbe::isOnePass(Index columns) const {
  if (columns <= NarrowestPass * threads_)
    return true;
  for (Index width = columns; width < columns + periodFor(threads_); ++width) {
    const std::optional<Vector<Edge>> expected = extrapolate(thinRows(), width);
    if (!expected || (!expected->empty() && expected->front().column < width - width / 8))
      return expected && expected == observe(thinRows(), width);
  }
  return false;
}

/// In a product whose rows are all equal, those that differ from the first, but for the last few.
std::optional<Vector<Index>> EdgeProbe::edgeRows(Index rows, Index columns) const {
  const os::FloatGuard floatGuard;
  const Temporary a(Depth, rows, bytesOf(precision_));
  const Temporary b(Depth, columns, a->elementBytes);
  const Temporary c(rows, columns, a->elementBytes);
  if (!a || !b || !c)
    return std::nullopt;
  std::set<Index, std::less<>, SignalSafeAllocator<Index>> found;
  for (uint64_t round = 1; round <= Rounds; ++round) {
    Noise noise(round);
    noise.fill(*b, precision_);
    fillWithEqualColumns(*a, precision_, noise);
    library_->run(Call::product(precision_, 1, {*a, 'T'}, {*b}, 0, *c));
    // The first column has the main kernel, and the last is an edge.
    for (const Index column : {Index{0}, columns - 1})
      for (Index row = 1; row < rows - 2 * RowGroup; ++row)
        if (std::memcmp(c->at(row, column), c->at(0, column), c->elementBytes) != 0)
          found.insert(row);
  }
  return Vector<Index>(found.begin(), found.end());
}

RowShares EdgeProbe::rowShares() const {
  // Each share would end three rows into a group. A period and one more leaves one odd column.
  const Index rows = thinRows() - spareRows_ + 3 * threads_;
  const Index period = periodFor(threads_);
  const auto narrow = edgeRows(rows, (leastWidthFor(rows, threads_) / period + 1) * period + 1);
  if (narrow && narrow->empty())
    return RowShares::Clean;
  const bool staysInPlace =
      narrow && narrow == edgeRows(rows, (2 * rows / period + 1) * period + 1);
  return staysInPlace ? RowShares::Fixed : RowShares::Moving;
}

std::optional<Vector<Edge>> EdgeProbe::edges(Index rows, Index columns) const {
  if (threads_ == 1)
    return observe(thinRows(), columns);
  return isOnePass(columns) ? extrapolate(rows, columns) : std::nullopt;
}

} // namespace pagehint::blas
