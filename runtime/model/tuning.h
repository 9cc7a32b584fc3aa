// Every number in the runtime's decisions that is a matter of judgement is in tuning.def.
// PAGEHINT_TUNING and `pagehint simulate --tuning` override them, for experiments.
#pragma once

#include "support/blocks.h"
#include "support/result.h"

#include <string_view>

namespace pagehint {

/// A fraction. Hints must not raise floating-point flags, so it is kept in whole numbers.
struct Share {
  unsigned numerator;
  unsigned denominator;

  constexpr Share(unsigned above, unsigned below) : numerator(above), denominator(below) {}

  template <typename T>
  constexpr T of(T whole) const {
    return whole / denominator * numerator + whole % denominator * numerator / denominator;
  }
};

using namespace std::chrono_literals;

struct Tuning {
  using Count = size_t;
  using Bytes = size_t; ///< A power of two, from a page up.
  using Time = Duration;

#define TUNING(Unit, name, value, reason) Unit name = value;
#include "model/tuning.def"
#undef TUNING

  /// The defaults, but for a list such as "mostFetches=4, headroom=1/8, shortestPoll=1ms". The
  /// error completes a sentence that starts with the text.
  static Result<Tuning> parse(std::string_view text);
};

/// Set once, before any other thread runs.
constinit inline Tuning tuning;

} // namespace pagehint
