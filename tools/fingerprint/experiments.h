// The experiments of Dust (Burnett, Bent, Arpaci-Dusseau and Arpaci-Dusseau, USENIX 2002).
#pragma once

#include "fingerprint/subject.h"

#include <array>

namespace pagehint {

inline constexpr size_t StripeCount = 10;
inline constexpr size_t ProbeCount = 2 * StripeCount;

/// What is resident after an experiment, at evenly spaced parts of its test region.
using Probes = std::array<double, ProbeCount>;

enum Experiment : uint8_t { ShortTerm, HalfOfUseBits, History, LongScan, ExperimentCount };

struct Observations {
  size_t assumedPages = 0; ///< The size of cache that the experiments were made for.
  std::array<Probes, ExperimentCount> probes{};
};

/// The short-term experiment reads each stripe once in order, and then again as these say.
constexpr size_t positionOfStripe(size_t stripe) {
  return stripe % (StripeCount / 2) * 2 + stripe / (StripeCount / 2);
}
constexpr size_t rereadsOfStripe(size_t stripe) {
  return std::min(stripe + 1, StripeCount - stripe);
}

/// How many pages stay resident. Null if all that there are do.
std::optional<size_t> measureCacheSize(Subject &subject);

/// Averages up to `mostTrials`, or stops at two if they agree. `onTrial` hears of each first.
Observations runExperiments(
    Subject &subject, size_t assumedPages, size_t mostTrials,
    const std::function<void(size_t)> &onTrial = [](size_t) {});

/// Enough for a simulated cache that evicts at random to show an even picture.
size_t trialsToSimulate(size_t pages);

} // namespace pagehint
