#pragma once

#include "blas/edge_keeper.h"
#include "blas/rim_keeper.h"

namespace pagehint::blas {

/// How to cut a call.
struct Cut {
  Tiling tiling;
  std::optional<EdgeKeeper> edges;
  std::optional<RimKeeper> rim;
};

/// Has the library do the work, and takes no care of memory.
class LibraryRun : public Run {
public:
  LibraryRun(const Library &library, Precision precision, const Cut &cut)
      : Run(precision), library_(library), cut_(cut) {}

  void visit(const Uses &) override {}
  bool isDry() const final { return false; }
  Index perform(const Call &call) final { return library_.run(call); }
  void performTile(const Call &tile, Index firstColumn) final {
    if (cut_.edges)
      cut_.edges->perform(tile, firstColumn);
    else if (cut_.rim)
      cut_.rim->perform(tile, firstColumn);
    else
      perform(tile);
  }

private:
  const Library &library_;
  const Cut &cut_;
};

} // namespace pagehint::blas
