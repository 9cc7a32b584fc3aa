#pragma once

#include "blas/call.h"

#include <atomic>

namespace pagehint::blas {

/// Builds that must be able to share a process give all their names a prefix or a suffix.
struct Spelling {
  using Name = std::array<char, 48>;

  std::string_view prefix;
  std::string_view fortranSuffix;
  std::string_view cSuffix;
  std::string_view otherCSuffix; ///< Makers disagree on the one for 64-bit integers.

  Name fortran(std::string_view name) const;
  Name fortran(Routine routine, Precision precision) const;
  std::array<Name, 2> cblas(Routine routine, Precision precision) const;
  Name ofC(std::string_view name) const;
};

/// The usual names, those for 64-bit integers, and both as NumPy's and SciPy's wheels have them.
inline constexpr auto Spellings = std::to_array<Spelling>({
    {"", "_", "", ""},
    {"", "_64_", "64_", "_64"},
    {"scipy_", "_", "", ""},
    {"scipy_", "_64_", "64_", "_64"},
});

/// A function that every BLAS has, and that is never stood in for.
inline constexpr std::string_view Landmark = "isamax";

/// Whose arithmetic a library has. Only these are known to round alike at every large size.
enum class Maker : uint8_t { Unknown, OpenBlas, Blis, Reference };

/// One module that has BLAS or LAPACK, under one spelling. It asks the loader and the library for
/// what it needs on first use, and takes no lock, so threads that race find the same answers.
class Library {
public:
  /// `anchor` is any address in the module.
  void reset(uintptr_t anchor, const Spelling &spelling);
  void define(Routine routine, Precision precision, uintptr_t function) {
    slotOf(routine, precision) = function;
  }

  /// Differs for each library that is ever loaded.
  uint64_t identity() const { return identity_; }
  /// 4 or 8, or 0 if the library has no BLAS to ask.
  size_t integerBytes() const;
  Maker maker() const;
  /// How many threads a call that this thread made now could use, or 0 if that cannot be told.
  int threads() const;

  /// Whether the module, or what it calls, has the routine.
  bool has(Routine routine, Precision precision) const { return find(routine, precision) != 0; }
  /// Returns `info`, which it does not store.
  Index run(Call call) const;

private:
  std::atomic<uintptr_t> &slotOf(Routine routine, Precision precision) const {
    return functions_[static_cast<size_t>(routine)][static_cast<size_t>(precision)];
  }
  uintptr_t find(Routine routine, Precision precision) const;
  uintptr_t lookUp(const Spelling::Name &name) const;
  /// The address of a function of the BLAS that the module has or calls.
  uintptr_t blasFunction() const;

  uintptr_t anchor_ = 0;
  const Spelling *spelling_ = nullptr;
  uint64_t identity_ = 0;
  mutable std::atomic<size_t> integerBytes_ = 0;
  mutable std::atomic<std::optional<Maker>> maker_ = std::optional<Maker>();
  /// The address of openblas_get_num_threads, unless the library leaves its threads to OpenMP.
  mutable std::atomic<uintptr_t> threadQuery_ = 0;
  mutable std::array<std::array<std::atomic<uintptr_t>, PrecisionCount>, Signatures.size()>
      functions_{};
};

} // namespace pagehint::blas
