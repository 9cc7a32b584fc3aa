#pragma once

#include "blas/paced_run.h"

namespace pagehint::blas {

/// NumPy transposes a matrix for LAPACK with one call of `copy` for each of its rows. Each touches
/// one element in every column, and would fetch all of the matrix if it came in blocks. This sees
/// that such calls move on one element at a time, and asks for a piece of each column ahead of
/// them.
class Transposition {
public:
  /// Takes each call of one thread.
  void follow(const Call &copy, Hints &hints);

private:
  uintptr_t expected_ = 0;
  uintptr_t askedUntil_ = 0;
};

} // namespace pagehint::blas
