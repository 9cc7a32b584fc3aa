#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace pagehint {

/// DIAS's test for a change of phase: the fault rate has moved far from where it was, and has
/// settled. Its third condition, a monotonic trend, always holds of two segments.
class PhaseDetector {
public:
  /// Takes the latest rate. Returns whether a new phase has begun.
  bool update(double rate) {
    const auto distanceFrom = [&](size_t first) {
      return std::abs((history_.at(first) + history_.at(first + 1)) / 2 - rate);
    };
    const bool hasChanged = ++seen_ > history_.size() && distanceFrom(0) > LeastChange * rate &&
                            distanceFrom(2) <= MostDrift * rate;
    std::ranges::rotate(history_, history_.begin() + 1);
    history_.back() = rate;
    return hasChanged;
  }

private:
  static constexpr double LeastChange = 0.20;
  static constexpr double MostDrift = 0.05;

  std::array<double, 4> history_{};
  size_t seen_ = 0;
};

} // namespace pagehint
