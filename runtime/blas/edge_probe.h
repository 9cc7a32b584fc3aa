// OpenBLAS deals the columns of a product out to its threads. The last few of each share are its
// edge, and go to other kernels, which may sum in another order.
//
// A probe finds the edges. It is a product whose columns are all equal, so that only the kernels
// make their bits differ. A probe of a large call would not fit either. But each share grows by
// the same amount when the width grows by a period, so two narrow probes give the edges of all.
#pragma once

#include "blas/library.h"
#include "blas/storage.h"

namespace pagehint::blas {

/// A column that is not treated like the first. Its digest stands for its kernel.
struct Edge {
  Index column = 0;
  size_t digest = 0;

  bool operator==(const Edge &) const = default;
};

/// Some builds also end a thread's share of the rows anywhere, which gives it edges of its own.
enum class RowShares : uint8_t {
  Clean,
  Fixed,  ///< They have edges, which stay in place as long as the rows are not cut.
  Moving, ///< Their edges depend on the width too.
};

class EdgeProbe {
public:
  /// The length of a probe's sums.
  static constexpr Index Depth = 64;

  /// For a call that has this many rows, and for its tiles.
  EdgeProbe(const Library &library, Precision precision, Index rows)
      : library_(&library), precision_(precision), threads_(library.threads()),
        rowPeriod_(RowGroup * threads_), spareRows_(rows % rowPeriod_) {}

  /// A product whose width is a multiple of this has no edges.
  static Index periodFor(int threads) { return (threads % 2 == 0 ? 48 : 96) * Index{threads}; }
  /// With fewer rows, some threads may be left idle. A few threads should also each have more than
  /// the first block of rows, which some builds take in narrower pieces.
  static Index leastRowsFor(int threads) {
    return std::max(32 * threads, 224 * std::min(threads, 4));
  }
  /// Narrower products may be too little work for every thread.
  static Index leastWidthFor(Index rows, int threads);

  /// A digest for each column of a narrow product, from one with `mostRows` or not many more. None
  /// if they cannot be told.
  Vector<size_t> digestsLike(Index rows, Index columns, Index mostRows) const;
  /// Nothing if they cannot be told.
  std::optional<Vector<Edge>> edges(Index rows, Index columns) const;
  RowShares rowShares() const;

private:
  static constexpr Index RowGroup = 8;

  Vector<size_t> digests(Index rows, Index columns) const;
  std::optional<Vector<Edge>> observe(Index rows, Index columns) const;
  std::optional<Vector<Edge>> extrapolate(Index rows, Index columns) const;
  std::optional<Index> rowsOfModel(Index rows, Index columns, Index width,
                                   Index mostRows = 0) const;
  std::optional<Vector<Index>> edgeRows(Index rows, Index columns) const;
  bool isOnePass(Index columns) const;
  Index thinRows() const { return leastRowsFor(threads_) / rowPeriod_ * rowPeriod_ + spareRows_; }

  const Library *library_;
  Precision precision_;
  int threads_;
  /// Probes keep the call's remainder of rows, so that the last thread's rows end alike.
  Index rowPeriod_;
  Index spareRows_;
};

/// No kernel takes more rows at once. OpenBLAS also deals out a triangle in blocks of this many.
inline constexpr Index RowsOfKernel = 32;

/// OpenBLAS goes over the columns in passes, each with at least this many for every thread.
inline constexpr Index NarrowestPass = 4096;

/// Libraries have other kernels, and fewer threads, for products of fewer multiplications.
inline constexpr Index LeastVolume = Index{1} << 21;

} // namespace pagehint::blas
