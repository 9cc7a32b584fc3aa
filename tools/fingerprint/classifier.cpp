#include "fingerprint/classifier.h"

#include "policies/catalogue.h"

#include <cmath>
#include <numeric>

namespace pagehint {
namespace {

/// The experiments are in shares of the cache, so a small model stands for a large one.
constexpr size_t MostModelPages = 200;
/// The assumed size may be from 25% too low to 30% too high.
constexpr double LeastTrueSize = 1 / 1.3;
constexpr double MostTrueSize = 1 / 0.75;

constexpr double MostDifference = 0.04;
// The runner-up must be this much further off.
constexpr double LeastLeadFactor = 1.5;
constexpr double LeastLead = 0.004;

double differenceBetween(const Observations &one, const Observations &other) {
  double total = 0;
  for (size_t experiment = 0; experiment < ExperimentCount; ++experiment)
    for (size_t index = 0; index < ProbeCount; ++index)
      total += std::abs(one.probes[experiment][index] - other.probes[experiment][index]);
  return total / (ExperimentCount * ProbeCount);
}

Match bestMatchOf(const PolicyMaker &maker, const Observations &observed) {
  const size_t assumed = std::min(observed.assumedPages, MostModelPages);
  const auto observe = [&](size_t frames, size_t trials) {
    SimulatedCache model(maker, frames);
    return runExperiments(model, assumed, trials);
  };
  // What is left to chance needs many trials, and changes only slowly with the size.
  const bool isRandom =
      differenceBetween(observe(assumed, 1), observe(assumed, 2)) > MostDifference / 2;
  const auto scaled = [&](double factor) {
    return std::max<size_t>(std::lround(factor * static_cast<double>(assumed)), 1);
  };
  Match best{maker.name};
  for (size_t frames = scaled(LeastTrueSize); frames <= scaled(MostTrueSize);
       frames += isRandom ? scaled(0.04) : 1) {
    const Observations modelled = observe(frames, isRandom ? trialsToSimulate(assumed) : 1);
    if (const double difference = differenceBetween(observed, modelled);
        difference < best.difference)
      best = {maker.name, difference, modelled};
  }
  return best;
}

/// Cohen's kappa between what stayed, and as much of what `rankOf` puts highest.
template <typename RankOf>
double agreementOf(const Probes &probes, RankOf rankOf) {
  std::array<size_t, ProbeCount> order{};
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater(), [&](size_t index) {
    return std::pair(rankOf(index * StripeCount / ProbeCount), index);
  });
  const double stayed = std::reduce(probes.begin(), probes.end());
  double overlap = 0;
  for (size_t place = 0; place < ProbeCount; ++place)
    overlap += probes[order[place]] * std::clamp(stayed - static_cast<double>(place), 0.0, 1.0);
  const double byChance = stayed * stayed / ProbeCount;
  return stayed - byChance < 1 ? 0
                               : std::clamp((overlap - byChance) / (stayed - byChance), 0.0, 1.0);
}

Evidence evidenceIn(const Observations &observed) {
  const Probes &shortTerm = observed.probes[ShortTerm];
  const Probes &history = observed.probes[History];
  const auto *cold = history.begin() + ProbeCount / 2;
  const double leadOfHot = std::reduce(history.begin(), cold) - std::reduce(cold, history.end());
  return {agreementOf(shortTerm, std::identity()), agreementOf(shortTerm, positionOfStripe),
          agreementOf(shortTerm, rereadsOfStripe), std::max(2 * leadOfHot / ProbeCount, 0.0)};
}

} // namespace

Verdict classify(const Observations &observed) {
  Verdict verdict{std::string(UnknownPolicyName), evidenceIn(observed)};
  for (const PolicyMaker &maker : builtInPolicies())
    // At any moment it is one of the others.
    if (maker.name != "adaptive")
      verdict.matches.push_back(bestMatchOf(maker, observed));
  std::ranges::sort(verdict.matches, {},
                    [](const Match &match) { return std::pair(match.difference, match.policy); });
  const double nearest = verdict.matches[0].difference;
  if (nearest <= MostDifference &&
      verdict.matches[1].difference >= nearest * LeastLeadFactor + LeastLead)
    verdict.policy = verdict.matches[0].policy;
  return verdict;
}

} // namespace pagehint
