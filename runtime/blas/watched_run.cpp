#include "blas/watched_run.h"

#include "blas/planner.h"
#include "os/float_guard.h"

#include <cmath>

namespace pagehint::blas {
namespace {

constexpr int WatchedFlags = FE_OVERFLOW | FE_INVALID;

struct Magnitudes {
  /// A signalling NaN counts as infinite, and a quiet one does not count.
  double largest = 0;
  bool hasQuietNan = false;
};

/// Comparing numbers could raise a flag, so their bits are compared.
template <typename Real, typename Bits>
Magnitudes magnitudesOfReals(const Matrix &matrix) {
  constexpr auto Infinite = std::bit_cast<Bits>(std::numeric_limits<Real>::infinity());
  constexpr auto Quiet = std::bit_cast<Bits>(std::numeric_limits<Real>::quiet_NaN());
  Bits largest = 0;
  bool hasQuietNan = false;
  for (const Index column : matrix.allColumns().values())
    for (size_t offset = 0; offset < matrix.columnBytes(); offset += sizeof(Bits)) {
      Bits bits = 0;
      std::memcpy(&bits, matrix.at(0, column) + offset, sizeof bits);
      bits &= std::numeric_limits<Bits>::max();
      hasQuietNan |= bits >= Quiet;
      largest = std::max(largest, bits >= Quiet ? 0 : bits);
    }
  const os::FloatGuard floatGuard;
  return {std::bit_cast<Real>(std::min(largest, Infinite)), hasQuietNan};
}

Magnitudes magnitudesOf(const Matrix &matrix, Precision precision) {
  return isSingle(precision) ? magnitudesOfReals<float, int32_t>(matrix)
                             : magnitudesOfReals<double, int64_t>(matrix);
}

/// Missing values are common, and their quiet NaNs raise nothing. Nor do the other numbers, if no
/// sum of their products can overflow.
bool hasHarmlessFactors(const Call &product) {
  // Rounding at most doubles a sum, and so does each product of complex numbers.
  constexpr double Margin = 16;
  const os::FloatGuard floatGuard;
  const auto boundOf = [&](const Matrix &factor) {
    return std::max(magnitudesOf(factor, product.precision).largest, 1.0);
  };
  const double ofA = boundOf(product.a);
  const double ofB = isUpdate(product.routine) ? ofA : boundOf(product.b);
  const double ofAlpha =
      std::max({std::abs(product.alpha.real()), std::abs(product.alpha.imag()), 1.0});
  return Margin * ofAlpha * ofA * ofB * static_cast<double>(Dimensions::of(product).depth) <
         (isSingle(product.precision) ? std::numeric_limits<float>::max()
                                      : std::numeric_limits<double>::max());
}

} // namespace

bool WatchedRun::suits(const Library &library, const Call &call) {
  return isLevel3(call.routine) && !isTriangular(call.routine) && call.beta == 0.0 &&
         library.threads() != 1;
}

WatchedRun::WatchedRun(const Library &library, const Call &call, const Cut &cut, Hints &hints)
    : PacedRun(library, call, cut, hints), call_(call),
      flagsBefore_(std::fetestexcept(WatchedFlags)) {}

void WatchedRun::visit(const Uses &uses) {
  checkTilesNotIn(uses);
  last_ = uses;
  PacedRun::visit(uses);
}

void WatchedRun::checkTilesNotIn(const Uses &uses) {
  for (const Use &use : last_)
    if (isFinite_ && use.isWritten &&
        std::ranges::find(uses, use.matrix, &Use::matrix) == uses.end()) {
      const auto [largest, hasQuietNan] = magnitudesOf(use.matrix, precision());
      isFinite_ = std::isfinite(largest) && !hasQuietNan;
    }
}

bool WatchedRun::finish() {
  checkTilesNotIn({});
  std::feclearexcept(WatchedFlags & ~flagsBefore_);
  return isFinite_ || hasHarmlessFactors(call_);
}

} // namespace pagehint::blas
