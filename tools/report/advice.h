#pragma once

#include "report/miss_curves.h"

#include <numeric>

namespace pagehint {

/// What the report recommends, and why.
struct Advice {
  enum class Reason : uint8_t { Fits, MostlyHinted, NoneIsBetter, IsBetter };

  Reason reason;
  const MissCurves::Curve *curve; ///< LRU's, unless another is better.
  double hintedShare;

  static Advice from(const Profile &profile, const MissCurves &curves) {
    constexpr double ClearGain = 0.03;
    constexpr double MostlyHinted = 0.8;
    const double fetched = std::reduce(profile.fetchedBytes.begin(), profile.fetchedBytes.end());
    const double faulted = std::reduce(profile.faultedBytes.begin(), profile.faultedBytes.end());
    const double hinted = fetched > 0 ? fetched / (fetched + faulted) : 0;
    const MissCurves::Curve &lru = curves.lru();
    const MissCurves::Curve &best =
        *std::ranges::find(curves.curves, false, &MissCurves::Curve::isRevoked);
    if (curves.sizes[curves.chosenSize] >= profile.distinctPages)
      return {Reason::Fits, &lru, hinted};
    if (hinted > MostlyHinted)
      return {Reason::MostlyHinted, &lru, hinted};
    if (curves.ratioOf(best) >= curves.ratioOf(lru) * (1 - ClearGain))
      return {Reason::NoneIsBetter, &lru, hinted};
    return {Reason::IsBetter, &best, hinted};
  }
};

} // namespace pagehint
