// The small copies of a call that are rehearsed.
#pragma once

#include "blas/planner.h"

namespace pagehint::blas {

/// Variants differ in their ragged ends. Some are also tall or wide, or have zeros.
enum class Variant : uint8_t { Plain, Tall, Wide, WithZeros };
inline constexpr std::array Variants{Variant::Plain, Variant::Tall, Variant::Wide,
                                     Variant::WithZeros};

/// How to shorten one call.
struct Miniatures {
  const Call &real;
  Grains grains;
  int threads = 1;
  /// Below this the library may use another method.
  Index leastSide = 0;
  /// How many grains of columns a miniature has at least.
  Index panels = 0;

  /// Its matrices have shapes, but no memory.
  Call call(Variant variant) const;
  /// One that cuts the same dimensions as the real one.
  Tiling tiling(const Tiling &realTiling, Variant variant) const;
};

/// Gives a miniature's matrices the same numbers each time.
void fillWithNoise(const Call &call, Variant variant);

} // namespace pagehint::blas
