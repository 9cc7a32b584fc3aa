// R, Octave and SciPy estimate the condition of every matrix that they solve with. That takes some
// ten triangular solutions, each of which goes over the factors. LAPACK's estimator asks its caller
// for those, so they can be tiled ones.
#include "blas/tiled_routines.h"

#include <cmath>

namespace pagehint::blas {

void estimateCondition(Run &run, const Call &call, const Tiling &tiling) {
  const Matrix x{call.work, call.n, 1, call.n, call.a.elementBytes};
  const Precision real = realPartOf(call.precision);
  double estimate = 0;
  int64_t request = 0;
  std::array<int64_t, 3> state{};
  const auto ask = [&] {
    run.perform({.routine = isComplex(call.precision) ? Routine::ComplexLacn2 : Routine::Lacn2,
                 .precision = call.precision,
                 .n = call.n,
                 .a = {addressOf(&request)},
                 .b = x,
                 .c = {addressOf(&state)},
                 .pivots = call.pivots,
                 .tau = addressOf(&estimate),
                 .work = x.addressAt(0, 1)});
    return request;
  };
  // The estimator seldom asks for more solutions than a dry run shows.
  constexpr int UsualRequests = 6;
  bool isFinite = true;
  for (int count = 0; isFinite && (run.isDry() ? count < UsualRequests : ask() != 0); ++count) {
    Call solution = call;
    solution.b = x;
    solution.pivots = {};
    const bool isFirstKind = run.isDry() ? count % 2 == 0 : request == 1;
    solution.transA = isFirstKind == (call.norm != 'I') ? 'N' : run.adjoint();
    (call.routine == Routine::Gecon ? solveWithLu : solveWithCholesky)(run, solution, tiling);
    for (Index row = 0; row < x.rows && !run.isDry(); ++row)
      isFinite &= std::abs(loadScalar(x.at(row, 0), call.precision)) < 0x1p100;
  }
  if (run.isDry())
    return;
  const double norm = loadScalar(&estimate, real).real();
  // The library's own solutions are scaled, so that they cannot overflow.
  if (isFinite && norm > 0x1p-100)
    storeScalar(pointerTo(call.tau), real, 1 / norm / call.alpha.real());
  else
    run.perform(call);
}

} // namespace pagehint::blas
