#pragma once

#include "blas/edge_probe.h"
#include "blas/run.h"

namespace pagehint::blas {

/// A cut moves the ends of the threads' shares. This keeps each column of a gemm with the kernel
/// that the whole call would give it. A tile goes to the library in whole periods, which have no
/// edges. Its other columns, and the whole call's edges, go through narrow products instead, at
/// places that a probe shows to have the right kernel.
class EdgeKeeper {
public:
  /// Nothing if the edges cannot be found, or cannot be imitated. Tiles must be whole periods wide.
  static std::optional<EdgeKeeper> survey(const Library &library, const Call &call,
                                          const Tiling &tiling);

  /// Performs the product for the tile that starts at this column.
  void perform(const Call &tile, Index firstColumn) const;

private:
  /// The places that have one kernel, in a narrow product with the rows of a tile.
  struct Imitation {
    Index rows = 0;
    size_t digest = 0;
    Index width = 0;
    Vector<Index> places;
  };

  EdgeKeeper(const Library &library, Vector<Edge> edges, Vector<Imitation> imitations,
             const Call &largest);

  static std::optional<Imitation> imitationOf(const EdgeProbe &probe, int threads, Index rows,
                                              size_t digest);
  void imitate(const Call &tile, const Imitation &imitation, std::span<const Index> columns,
               const Matrix &results) const;

  const Library *library_;
  int threads_;
  Vector<Edge> edges_; ///< With the columns after the last whole period, in order.
  Vector<Imitation> imitations_;
  Temporary b_;
  Temporary c_;
  Temporary results_;
};

} // namespace pagehint::blas
