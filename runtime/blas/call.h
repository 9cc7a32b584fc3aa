#pragma once

#include "blas/matrix.h"
#include "blas/routines.h"

#include <complex>
#include <optional>
#include <span>

namespace pagehint::blas {

using Scalar = std::complex<double>;

/// An array of the library's integers, which have 32 bits or 64.
struct Integers {
  uintptr_t address = 0;
  size_t bytes = 0;

  Integers from(Index index) const { return {address + index * bytes, bytes}; }
  Index operator[](Index index) const;
  void set(Index index, Index value) const;
};

/// One call of a routine, as Fortran would make it. Letters are capitals.
struct Call {
  Routine routine = Routine::Gemm;
  Precision precision = Precision::Double;
  char side = 'L';
  char uplo = 'L';
  char diag = 'N';
  char transA = 'N';
  char transB = 'N';
  char norm = 'O';
  Index m = 0;
  Index n = 0;
  Index k = 0;
  Scalar alpha = 1;
  Scalar beta = 1;
  Matrix a;
  Matrix b;
  Matrix c;
  Integers pivots;
  uintptr_t tau = 0;
  uintptr_t work = 0;
  Index workLength = 0;
  Integers info;

  /// C = alpha A B + beta C.
  static Call product(Precision precision, Scalar alpha, const Operand &a, const Operand &b,
                      Scalar beta, const Matrix &c) {
    return {.precision = precision,
            .transA = a.op,
            .transB = b.op,
            .m = c.rows,
            .n = c.columns,
            .k = a.columns(),
            .alpha = alpha,
            .beta = beta,
            .a = a.stored,
            .b = b.stored,
            .c = c};
  }

  const Signature &signature() const { return signatureOf(routine); }
  /// The letter that turns one triangle of a symmetric or Hermitian matrix into the other.
  char mirror() const { return routine == Routine::Hemm || routine == Routine::Herk ? 'C' : 'T'; }

  /// The fields that roles name.
  char &letter(char role);
  Index &integer(char role);
  Matrix &matrix(char role);
  const Matrix &matrix(char role) const;

  /// Gives each matrix the rows and columns that follow from the sizes.
  void shapeMatrices();
  /// False if the library would refuse the call, or has nothing to compute, or if a matrix that it
  /// writes is also another.
  bool isOrdinary() const;
};

/// One argument as it was passed: an address or an integer, or in CBLAS a real number.
struct Argument {
  uintptr_t word = 0;
  double real = 0;
};

/// What those arguments ask for. Nothing unless that is an ordinary call.
std::optional<Call> readFortranCall(Routine routine, Precision precision, size_t integerBytes,
                                    std::span<const Argument> arguments);
/// The same for CBLAS. A call on matrices that are stored by rows becomes one on their transposes.
std::optional<Call> readCblasCall(Routine routine, Precision precision, size_t integerBytes,
                                  std::span<const Argument> arguments);

Scalar loadScalar(const void *address, Precision precision);
void storeScalar(void *address, Precision precision, Scalar value);

} // namespace pagehint::blas
