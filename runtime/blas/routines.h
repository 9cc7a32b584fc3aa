// The routines of BLAS and LAPACK that the runtime knows, and their arguments.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace pagehint::blas {

enum class Precision : uint8_t { Single, Double, Complex, DoubleComplex };
inline constexpr size_t PrecisionCount = 4;

constexpr bool isComplex(Precision precision) { return precision >= Precision::Complex; }
constexpr bool isSingle(Precision precision) {
  return precision == Precision::Single || precision == Precision::Complex;
}
constexpr Precision realPartOf(Precision precision) {
  return isSingle(precision) ? Precision::Single : Precision::Double;
}
/// The letter for a transposition that also conjugates.
constexpr char adjointIn(Precision precision) { return isComplex(precision) ? 'C' : 'T'; }
constexpr int64_t bytesOf(Precision precision) {
  return (isSingle(precision) ? 4 : 8) * (isComplex(precision) ? 2 : 1);
}
constexpr char letterOf(Precision precision) { return "sdcz"[static_cast<size_t>(precision)]; }

/// In the order of `Signatures`.
enum class Routine : uint8_t {
  // Level 3, which CBLAS has too.
  Gemm,
  Symm,
  Hemm,
  Syrk,
  Herk,
  Trmm,
  Trsm,
  // LAPACK.
  Potrf,
  Potrs,
  Posv,
  Potri,
  Trtrs,
  Trtri,
  Lauum,
  Getrf,
  Getrs,
  Gesv,
  Getri,
  Geqrf,
  Gecon,
  Pocon,
  // This is only hinted.
  Copy,
  // These are only called.
  Laswp,
  Ormqr,
  Lacn2,
  ComplexLacn2,
};

constexpr bool isLevel3(Routine routine) { return routine <= Routine::Trsm; }
constexpr bool isUpdate(Routine routine) {
  return routine == Routine::Syrk || routine == Routine::Herk;
}
constexpr bool isProduct(Routine routine) { return routine == Routine::Gemm || isUpdate(routine); }
constexpr bool isTriangular(Routine routine) {
  return routine == Routine::Trmm || routine == Routine::Trsm;
}
inline constexpr size_t InterposedRoutineCount = static_cast<size_t>(Routine::Laswp);

/// A routine's arguments have a letter each, for their role:
///
///   s u d    side, triangle and kind of diagonal     A B C  matrices
///   t T      what is done to A and to B              a b c  their leading dimensions
///   m n k    sizes                                   p q    pivots, and the factors of reflectors
///   x y      alpha and beta                          w l    workspace, and its length
///   X Y      the same where they are always real     i      info
///   o        kind of norm
struct Signature {
  std::string_view realName; ///< Without the letter of the precision. Empty if there is none.
  std::string_view complexName;
  std::string_view roles;
  std::string_view written; ///< The matrices that it changes.

  constexpr std::string_view name(Precision precision) const {
    return isComplex(precision) ? complexName : realName;
  }
  constexpr bool has(char role) const { return roles.find(role) != std::string_view::npos; }
};

inline constexpr auto Signatures = std::to_array<Signature>({
    {"gemm", "gemm", "tTmnkxAaBbyCc", "C"},
    {"symm", "symm", "sumnxAaBbyCc", "C"},
    {"", "hemm", "sumnxAaBbyCc", "C"},
    {"syrk", "syrk", "utnkxAayCc", "C"},
    {"", "herk", "utnkXAaYCc", "C"},
    {"trmm", "trmm", "sutdmnxAaBb", "B"},
    {"trsm", "trsm", "sutdmnxAaBb", "B"},
    {"potrf", "potrf", "unAai", "A"},
    {"potrs", "potrs", "unkAaBbi", "B"},
    {"posv", "posv", "unkAaBbi", "AB"},
    {"potri", "potri", "unAai", "A"},
    {"trtrs", "trtrs", "utdnkAaBbi", "B"},
    {"trtri", "trtri", "udnAai", "A"},
    {"lauum", "lauum", "unAai", "A"},
    {"getrf", "getrf", "mnAapi", "A"},
    {"getrs", "getrs", "tnkAapBbi", "B"},
    {"gesv", "gesv", "nkAapBbi", "AB"},
    {"getri", "getri", "nAapwli", "A"},
    {"geqrf", "geqrf", "mnAaqwli", "A"},
    // Alpha is the norm of the matrix, and q the result.
    {"gecon", "gecon", "onAaXqwpi", ""},
    {"pocon", "pocon", "unAaXqwpi", ""},
    // Its vectors are rows of matrices.
    {"copy", "copy", "nAaBb", "B"},
    // The first and last pivot are m and k, and their increment is l.
    {"laswp", "laswp", "nAamkpl", "A"},
    {"ormqr", "unmqr", "stmnkAaqCcwli", "C"},
    // The estimate is q, the request is at A, and the state at C.
    {"lacn2", "", "nwBpqAC", "B"},
    {"", "lacn2", "nwBqAC", "B"},
});

inline constexpr size_t MostArguments = 13;

constexpr const Signature &signatureOf(Routine routine) {
  return Signatures[static_cast<size_t>(routine)];
}

/// Fortran passes the length of each such argument after all the others.
constexpr bool isLetter(char role) {
  return std::string_view("sudtTo").find(role) != std::string_view::npos;
}

} // namespace pagehint::blas
