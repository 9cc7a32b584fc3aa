// Each thread has its own floating-point flags, and the program sees only its own thread's. A cut
// changes which thread computes what, so it could make a warning of NumPy's appear or vanish.
//
// An overflow or an invalid operation leaves an infinity or a NaN in a product. If there is none,
// no thread has raised either flag. Otherwise only the whole call shows which thread does.
#pragma once

#include "blas/paced_run.h"

namespace pagehint::blas {

/// Looks at each tile of a product when that is finished, and so still in memory.
class WatchedRun final : public PacedRun {
public:
  /// Whether flags could move, and the call ignores its result's old contents and so can be redone.
  static bool suits(const Library &library, const Call &call);

  WatchedRun(const Library &library, const Call &call, const Cut &cut, Hints &hints);

  void visit(const Uses &uses) override;
  /// Takes back the flags that the tiles have raised. Returns whether the whole call would raise
  /// none either.
  bool finish();

private:
  void checkTilesNotIn(const Uses &uses);

  const Call &call_;
  const int flagsBefore_;
  Uses last_;
  bool isFinite_ = true;
};

} // namespace pagehint::blas
