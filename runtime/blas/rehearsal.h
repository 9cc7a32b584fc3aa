// Whether a cut keeps a call's bits depends on the library's version, its kernels and its threads,
// none of which promise anything. So the cut is rehearsed: the same call on noise, with its long
// dimensions shortened, is run both whole and in tiles. That says nothing of a library which
// changes its method at some larger size, so only makers that are known not to are trusted.
#pragma once

#include "blas/library_run.h"
#include "blas/miniature.h"

namespace pagehint::blas {

class Rehearsal {
public:
  Rehearsal(const Library &library, const Call &call)
      : library_(library), call_(call), threads_(library.threads()) {}

  /// The cuts that are worth rehearsing.
  boost::container::static_vector<Grains, 3> candidates() const;
  /// Holds for all tilings of these grains that cut the same dimensions, and is remembered.
  bool keepsBits(const Grains &grains, const Tiling &tiling) const;
  /// Nothing if the edges of that call, which is this one or its miniature, cannot be kept.
  std::optional<Cut> prepare(const Call &call, const Tiling &tiling, bool keepsEdges) const;

private:
  bool isTrusted() const;
  Index sideGrain() const;
  Index depthGrain() const;
  bool edgesMatter() const;
  RowShares rowShares() const;
  boost::container::static_vector<Grains, 3> candidatesAmongEdges(Grains grains) const;
  bool agrees(Call call, const Tiling &tiling, bool keepsEdges, Variant variant) const;
  size_t keyOf(const Call &call, std::initializer_list<Index> more) const;

  const Library &library_;
  const Call &call_;
  const int threads_;
};

} // namespace pagehint::blas
