#include "report/advice.h"

#include "sim/playback.h"
#include "sim/recording.h"

#include <numeric>

namespace pagehint {
namespace {

/// Fewer misses than LRU is not enough: a policy turns prediction off, so that each is waited for.
void simulateCandidates(const OpenTrace &open, const Profile &profile, const MissCurves &curves,
                        const std::vector<PolicyMaker> &policies, Advice &advice) {
  constexpr size_t MostCandidates = 3;
  constexpr double ClearlyFaster = 0.9;
  sim::Recording recording = sim::Recording::read(*open(), profile.program);
  recording.setup.limitBytes = saturatingSub(
      recording.setup.limitBytes + curves.sizes[curves.chosenSize] * profile.pageBytes,
      profile.recordedFrames * profile.pageBytes);
  const auto timeUnder = [&](const PolicyMaker &policy, Duration longest) {
    recording.workload.policy = policy;
    return sim::play(recording.workload, recording.setup, longest).elapsed;
  };
  const Duration usual = timeUnder({}, 30 * recording.elapsed + 10s);
  for (const MissCurves::Curve &curve : curves.curves | std::views::take(MostCandidates)) {
    const auto policy = std::ranges::find(policies, curve.policy, &PolicyMaker::name);
    if (curve.isRevoked || policy == policies.end())
      continue;
    const double share = inSeconds(timeUnder(*policy, usual)) / inSeconds(usual);
    if (share < advice.timeShare.value_or(ClearlyFaster))
      advice = {Advice::Reason::IsBetter, &curve, advice.hintedShare, share};
  }
}

} // namespace

Advice Advice::from(const OpenTrace &open, const Profile &profile, const MissCurves &curves,
                    const std::vector<PolicyMaker> &policies) {
  constexpr double ClearGain = 0.03;
  constexpr double MostlyHinted = 0.8;
  const double faulted = std::reduce(profile.faultedBytes.begin(), profile.faultedBytes.end());
  const double fetched = std::reduce(profile.fetchedBytes.begin(), profile.fetchedBytes.end());
  const auto prediction = profile.sites.find("prediction");
  const uint64_t predicted =
      prediction != profile.sites.end() ? prediction->second.fetchedBytes : 0;
  Advice advice{Reason::NoneIsBetter, &curves.lru(),
                fetched > 0 ? (fetched - static_cast<double>(predicted)) / (fetched + faulted) : 0};
  const MissCurves::Curve &best =
      *std::ranges::find(curves.curves, false, &MissCurves::Curve::isRevoked);
  if (curves.sizes[curves.chosenSize] >= profile.distinctPages)
    advice.reason = Reason::Fits;
  else if (advice.hintedShare > MostlyHinted)
    advice.reason = Reason::MostlyHinted;
  else if (profile.isRecorded && profile.recordsLimit)
    simulateCandidates(open, profile, curves, policies, advice);
  else if (!profile.isRecorded &&
           curves.ratioOf(best) < curves.ratioOf(curves.lru()) * (1 - ClearGain))
    advice = {Reason::IsBetter, &best, advice.hintedShare};
  return advice;
}

} // namespace pagehint
