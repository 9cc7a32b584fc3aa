#pragma once

#include "report/profile.h"

namespace pagehint {

/// The share of references that miss under each policy, at a range of sizes.
struct MissCurves {
  struct Curve {
    std::string policy;
    std::vector<double> missRatios; ///< By size.
    bool isRevoked = false;         ///< At the chosen size, where the ratio is then mostly LRU's.
  };

  std::vector<size_t> sizes; ///< In frames, ascending.
  size_t chosenSize = 0;     ///< The index of the size that the advice is for.
  std::vector<Curve> curves; ///< The best at that size first.
  Curve optimum;

  /// A long trace is thinned to one page in so many, in a memory that is smaller to match.
  size_t thinning = 1;
  /// If it is still too long, evenly spaced parts stand for it.
  bool isInParts = false;

  const Curve &lru() const { return *std::ranges::find(curves, "lru", &Curve::policy); }
  double ratioOf(const Curve &curve) const { return curve.missRatios[chosenSize]; }
  /// The least size at which a curve is nearly as low as with all pages resident.
  size_t sufficientSize(const Curve &curve) const;
};

/// The trace must have references, and the policies include LRU.
MissCurves missCurvesOf(const OpenTrace &open, const Profile &profile,
                        const std::vector<PolicyMaker> &policies, size_t frames);

} // namespace pagehint
