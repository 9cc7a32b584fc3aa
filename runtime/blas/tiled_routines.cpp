#include "blas/tiled_routines.h"

namespace pagehint::blas {
namespace {

/// The part of a routine that can fail, and then ends it.
Index runFirstPart(Run &run, const Call &call, const Tiling &tiling) {
  switch (call.routine) {
  case Routine::Potrf:
  case Routine::Posv:
    return factorCholesky(run, call, tiling);
  case Routine::Getrf:
  case Routine::Gesv:
    return factorLu(run, call, tiling);
  case Routine::Trtrs:
    return findZeroOnDiagonal(run, Triangle::of(call), tiling.depth);
  case Routine::Trtri:
  case Routine::Potri:
    return invertTriangle(run, Triangle::of(call), tiling);
  case Routine::Getri:
    return invertFromLu(run, call, tiling);
  default:
    return 0;
  }
}

} // namespace

Index runTiled(Run &run, const Call &call, const Tiling &tiling) {
  if (const Index info = runFirstPart(run, call, tiling))
    return info;
  const auto is = [&](auto... routines) { return ((call.routine == routines) || ...); };
  if (is(Routine::Gemm))
    multiplyInTiles(run, call, tiling);
  else if (is(Routine::Symm, Routine::Hemm))
    multiplyBySymmetricInTiles(run, call, tiling);
  else if (is(Routine::Syrk, Routine::Herk))
    updateInTiles(run, call, tiling);
  else if (is(Routine::Trmm, Routine::Trsm, Routine::Trtrs))
    applyTriangleInTiles(run, call, tiling);
  else if (is(Routine::Potrs, Routine::Posv))
    solveWithCholesky(run, call, tiling);
  else if (is(Routine::Getrs, Routine::Gesv))
    solveWithLu(run, call, tiling);
  else if (is(Routine::Lauum, Routine::Potri))
    multiplyTriangleByAdjoint(run, call, tiling);
  else if (is(Routine::Geqrf))
    factorQr(run, call, tiling);
  else if (is(Routine::Gecon, Routine::Pocon))
    estimateCondition(run, call, tiling);
  return 0;
}

boost::container::static_vector<Routine, 8> routinesNeededBy(const Call &call) {
  const Routine update = isComplex(call.precision) ? Routine::Herk : Routine::Syrk;
  switch (call.routine) {
  case Routine::Potrf:
  case Routine::Potrs:
  case Routine::Posv:
    return {Routine::Gemm, Routine::Trsm, update, Routine::Potrf};
  case Routine::Getrf:
  case Routine::Getrs:
  case Routine::Gesv:
    return {Routine::Gemm, Routine::Trsm, Routine::Getrf, Routine::Laswp};
  case Routine::Geqrf:
    return {Routine::Geqrf, Routine::Ormqr};
  case Routine::Gecon:
  case Routine::Pocon:
    return {Routine::Gemm, Routine::Trsm,
            isComplex(call.precision) ? Routine::ComplexLacn2 : Routine::Lacn2};
  default:
    if (isLevel3(call.routine))
      return {Routine::Gemm, call.routine};
    return {Routine::Gemm, Routine::Trsm, Routine::Trmm, update, Routine::Trtri, Routine::Lauum};
  }
}

std::optional<std::pair<Index, Index>> workspaceOf(const Call &call, size_t budgetBytes) {
  // LAPACK applies at most so many reflectors at once, and wants a square of that size besides.
  constexpr Index Reflectors = 64;
  const auto columnsInBudget = static_cast<Index>(budgetBytes / call.a.columnBytes());
  if (call.routine == Routine::Geqrf)
    return std::pair(std::max(call.n, Reflectors * std::min(call.n, columnsInBudget)) +
                         Reflectors * (Reflectors + 1),
                     1);
  if (call.routine == Routine::Getri)
    return std::pair(call.n, std::clamp<Index>(columnsInBudget / 2, 1, call.n));
  return std::nullopt;
}

} // namespace pagehint::blas
