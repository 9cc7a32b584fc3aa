#pragma once

#include "fingerprint/experiments.h"

namespace pagehint {

inline constexpr std::string_view UnknownPolicyName = "unknown";

/// How well each attribute alone explains which pages stayed, from 0 for chance to 1.
struct Evidence {
  double initialOrder = 0;
  double recency = 0;
  double frequency = 0;
  double history = 0;
};

/// A simulated policy, at the size at which it is most like what was observed.
struct Match {
  std::string policy;
  double difference = 1; ///< The mean over all probes, as a share of the pages probed.
  Observations observations;
};

struct Verdict {
  std::string policy; ///< The nearest, if that is near and no other is.
  Evidence evidence;
  std::vector<Match> matches; ///< The nearest first.
};

/// Repeats the experiments on every fixed built-in policy, at sizes around the assumed one.
Verdict classify(const Observations &observed);

} // namespace pagehint
