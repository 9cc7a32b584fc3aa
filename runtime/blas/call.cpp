#include "blas/call.h"

#include "support/blocks.h"

#include <cmath>
#include <utility>

namespace pagehint::blas {
namespace {

template <typename T>
T &valueAt(uintptr_t address) {
  return *static_cast<T *>(pointerTo(address));
}

bool isOneOf(char letter, std::string_view letters) {
  return letters.find(letter) != std::string_view::npos;
}

/// The C library's answer depends on the program's locale.
char capitalOf(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
}

bool isFinite(Scalar value) { return std::isfinite(value.real()) && std::isfinite(value.imag()); }

/// CBLAS numbers its choices in tens, one for each kind of letter.
char letterOfChoice(char role, int choice) {
  constexpr std::array<std::string_view, 4> Letters{"NTC", "UL", "NU", "LR"};
  const size_t kind = std::string_view("tuds").find(role == 'T' ? 't' : role);
  const size_t index = static_cast<size_t>(choice) - (111 + 10 * kind);
  return index < Letters.at(kind).size() ? Letters.at(kind)[index] : '?';
}

/// Turns either of two letters into the other, and leaves a wrong one wrong.
void exchange(char &letter, char one, char other) {
  if (letter == one || letter == other)
    letter = letter == one ? other : one;
}

/// Takes an argument that is neither a letter nor an integer. Both interfaces pass those by
/// address.
void readAddress(Call &call, char role, uintptr_t address, size_t integerBytes) {
  if (isOneOf(role, "xyXY"))
    (isOneOf(role, "xX") ? call.alpha : call.beta) = loadScalar(
        pointerTo(address), isOneOf(role, "XY") ? realPartOf(call.precision) : call.precision);
  else if (isOneOf(role, "pi"))
    (role == 'p' ? call.pivots : call.info) = {address, integerBytes};
  else if (isOneOf(role, "qw"))
    (role == 'q' ? call.tau : call.work) = address;
  else
    call.matrix(role).address = address;
}

void transpose(Call &call) {
  if (call.signature().has('u'))
    exchange(call.uplo, 'U', 'L');
  if (call.signature().has('s'))
    exchange(call.side, 'L', 'R');
  if (isUpdate(call.routine)) {
    exchange(call.transA, 'N', call.mirror());
    return;
  }
  std::swap(call.m, call.n);
  if (call.routine == Routine::Gemm) {
    std::swap(call.a, call.b);
    std::swap(call.transA, call.transB);
  }
}

std::optional<Call> ifOrdinary(Call call, bool isByRows) {
  for (char *trans : {&call.transA, &call.transB})
    *trans = *trans == 'C' ? adjointIn(call.precision) : *trans;
  if (isByRows)
    transpose(call);
  call.shapeMatrices();
  return call.isOrdinary() ? std::optional(call) : std::nullopt;
}

} // namespace

Index Integers::operator[](Index index) const {
  const uintptr_t place = from(index).address;
  return bytes == sizeof(int32_t) ? valueAt<int32_t>(place) : valueAt<int64_t>(place);
}

void Integers::set(Index index, Index value) const {
  if (bytes == sizeof(int32_t))
    valueAt<int32_t>(from(index).address) = static_cast<int32_t>(value);
  else
    valueAt<int64_t>(from(index).address) = value;
}

char &Call::letter(char role) {
  constexpr std::array Fields{&Call::side,   &Call::uplo,   &Call::diag,
                              &Call::transA, &Call::transB, &Call::norm};
  return this->*Fields.at(std::string_view("sudtTo").find(role));
}

Index &Call::integer(char role) {
  constexpr std::array Fields{&Call::m, &Call::n, &Call::k, &Call::workLength};
  return isOneOf(role, "abc") ? matrix(capitalOf(role)).stride
                              : this->*Fields.at(std::string_view("mnkl").find(role));
}

Matrix &Call::matrix(char role) { return *std::array{&a, &b, &c}.at(role - 'A'); }
const Matrix &Call::matrix(char role) const { return *std::array{&a, &b, &c}.at(role - 'A'); }

void Call::shapeMatrices() {
  const auto shape = [&](Matrix &one, Index rows, Index columns, char op = 'N') {
    one = {one.address, op == 'N' ? rows : columns, op == 'N' ? columns : rows, one.stride,
           bytesOf(precision)};
  };
  if (routine == Routine::Gemm) {
    shape(a, m, k, transA);
    shape(b, k, n, transB);
    shape(c, m, n);
  } else if (isUpdate(routine)) {
    shape(a, n, k, transA);
    shape(c, n, n);
  } else if (routine == Routine::Copy) {
    shape(a, 1, n);
    shape(b, 1, n);
  } else if (isLevel3(routine)) {
    const Index order = side == 'L' ? m : n;
    shape(a, order, order);
    shape(b, m, n);
    shape(c, signature().has('C') ? m : 0, n);
  } else {
    shape(a, signature().has('m') ? m : n, n);
    shape(b, n, k);
  }
}

bool Call::isOrdinary() const {
  const bool isTransposable =
      isUpdate(routine) ? transA == 'N' || transA == mirror() : isOneOf(transA, "NTC");
  if (!isOneOf(side, "LR") || !isOneOf(uplo, "UL") || !isOneOf(diag, "NU") || !isTransposable ||
      !isOneOf(transB, "NTC") || !isOneOf(norm, "1OI") || alpha == 0.0 ||
      (signature().written.empty() && alpha.real() < 0) || !isFinite(alpha) || !isFinite(beta) ||
      (signature().has('l') && workLength < n))
    return false;
  const auto isValid = [&](char role) {
    const Matrix &one = matrix(role);
    const __int128_t bytes = __int128_t{one.stride} * one.columns;
    return !signature().has(role) || (!one.empty() && one.stride >= one.rows &&
                                      bytes < AddressLimit && one.address < AddressLimit);
  };
  const auto isApart = [&](char role) {
    return std::ranges::none_of(std::string_view("ABC"), [&](char other) {
      return other != role && matrix(role).mayOverlap(matrix(other));
    });
  };
  return std::ranges::all_of(std::string_view("ABC"), isValid) &&
         std::ranges::all_of(signature().written, isApart);
}

std::optional<Call> readFortranCall(Routine routine, Precision precision, size_t integerBytes,
                                    std::span<const Argument> arguments) {
  Call call{routine, precision};
  for (size_t index = 0; const char role : call.signature().roles) {
    const uintptr_t address = arguments[index++].word;
    if (isLetter(role))
      call.letter(role) = capitalOf(valueAt<char>(address));
    else if (isOneOf(role, "mnklabc"))
      call.integer(role) = Integers{address, integerBytes}[0];
    else
      readAddress(call, role, address, integerBytes);
  }
  return ifOrdinary(call, false);
}

std::optional<Call> readCblasCall(Routine routine, Precision precision, size_t integerBytes,
                                  std::span<const Argument> arguments) {
  constexpr int ByRows = 101;
  constexpr int ByColumns = 102;
  Call call{routine, precision};
  for (size_t index = 1; const char role : call.signature().roles) {
    const auto [word, real] = arguments[index++];
    // The upper half of a register that holds 32 bits may be anything.
    const auto low = static_cast<int32_t>(word);
    if (isLetter(role))
      call.letter(role) = letterOfChoice(role, low);
    else if (isOneOf(role, "mnkabc"))
      call.integer(role) = integerBytes == sizeof low ? low : static_cast<Index>(word);
    else if (isOneOf(role, isComplex(precision) ? "XY" : "xy"))
      (isOneOf(role, "xX") ? call.alpha : call.beta) = real;
    else
      readAddress(call, role, word, integerBytes);
  }
  const auto layout = static_cast<int>(arguments.front().word);
  return layout == ByRows || layout == ByColumns ? ifOrdinary(call, layout == ByRows)
                                                 : std::nullopt;
}

Scalar loadScalar(const void *address, Precision precision) {
  const auto part = [&](size_t index) -> double {
    return isSingle(precision) ? static_cast<const float *>(address)[index]
                               : static_cast<const double *>(address)[index];
  };
  return {part(0), isComplex(precision) ? part(1) : 0};
}

void storeScalar(void *address, Precision precision, Scalar value) {
  const std::array parts{value.real(), value.imag()};
  for (size_t index = 0; index < (isComplex(precision) ? 2U : 1U); ++index)
    if (isSingle(precision))
      static_cast<float *>(address)[index] = static_cast<float>(parts[index]);
    else
      static_cast<double *>(address)[index] = parts[index];
}

} // namespace pagehint::blas
