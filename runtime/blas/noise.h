#pragma once

#include "blas/call.h"

#include <random>

namespace pagehint::blas {

/// Numbers from -1 to 1 with all their digits, so that another order of summing them shows.
class Noise {
public:
  explicit Noise(uint64_t seed) : bits_(seed) {}

  double next() { return static_cast<double>(static_cast<int64_t>(bits_())) * 0x1p-63; }

  void fill(const Matrix &matrix, Precision precision, double scale = 1) {
    isSingle(precision) ? fillWith<float>(matrix, scale) : fillWith<double>(matrix, scale);
  }

private:
  template <typename Real>
  void fillWith(const Matrix &matrix, double scale) {
    for (const Index column : matrix.allColumns().values())
      std::generate_n(static_cast<Real *>(pointerTo(matrix.addressAt(0, column))),
                      matrix.columnBytes() / sizeof(Real),
                      [&] { return static_cast<Real>(next() * scale); });
  }

  /// Knuth's constants. Its weak low bits are rounded away.
  std::linear_congruential_engine<uint64_t, 6364136223846793005U, 1442695040888963407U, 0> bits_;
};

/// A hash of a matrix's bits.
inline size_t digestOf(const Matrix &matrix) {
  size_t digest = 0;
  for (const Index column : matrix.allColumns().values())
    digest =
        digest * 31 + std::hash<std::string_view>()({matrix.at(0, column), matrix.columnBytes()});
  return digest;
}

} // namespace pagehint::blas
