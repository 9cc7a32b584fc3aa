#pragma once

#include "report/miss_curves.h"

namespace pagehint {

/// What the report recommends, and why.
struct Advice {
  enum class Reason : uint8_t { Fits, MostlyHinted, NoneIsBetter, IsBetter };

  static Advice from(const OpenTrace &open, const Profile &profile, const MissCurves &curves,
                     const std::vector<PolicyMaker> &policies);

  Reason reason;
  const MissCurves::Curve *curve; ///< LRU's, unless another is better.
  double hintedShare;
  /// For a recorded trace, the simulated time under that policy as a share of the default's.
  std::optional<double> timeShare;
};

} // namespace pagehint
