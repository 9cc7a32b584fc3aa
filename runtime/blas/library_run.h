#pragma once

#include "blas/edge_keeper.h"

namespace pagehint::blas {

/// How to cut a call.
struct Cut {
  Tiling tiling;
  std::optional<EdgeKeeper> edges;
};

/// Has the library do the work, and takes no care of memory.
class LibraryRun : public Run {
public:
  LibraryRun(const Library &library, Precision precision, const Cut &cut)
      : Run(precision), library_(library), cut_(cut) {}

  void visit(const Uses &) override {}
  bool isDry() const final { return false; }
  Index perform(const Call &call) final { return library_.run(call); }
  void performTile(const Call &product, Index firstColumn) final {
    cut_.edges ? cut_.edges->perform(product, firstColumn) : void(perform(product));
  }

private:
  const Library &library_;
  const Cut &cut_;
};

} // namespace pagehint::blas
