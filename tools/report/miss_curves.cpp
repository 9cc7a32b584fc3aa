#include "report/miss_curves.h"

#include "replay/simulation.h"

#include <set>

namespace pagehint {
namespace {

/// Each reference is simulated some two hundred times.
constexpr size_t MostReferences = 500'000;
constexpr size_t FewestSampledPages = 2000;
constexpr size_t SizeCount = 12;
constexpr uint64_t PartCount = 10;

struct Sample {
  std::vector<PageUse> uses;
  uint64_t covered = 0; ///< The references that it was taken from.
};

Sample sampleOf(TraceSource &source, uint64_t references, MissCurves &curves) {
  const uint64_t period = references / PartCount + 1;
  const uint64_t part = 2 * MostReferences * curves.thinning / PartCount;
  curves.isInParts = part < period;
  Sample sample;
  uint64_t position = 0;
  for (std::vector<PageUse> uses; source.read(uses);) {
    for (const PageUse &use : uses) {
      if (position++ % period >= part)
        continue;
      // The table of pages goes by the hash's low bits, so the sample must not.
      if (sample.covered++ == 0 || (PageHash()(use.page) >> 32) % curves.thinning == 0)
        sample.uses.push_back(use);
    }
  }
  return sample;
}

} // namespace

size_t MissCurves::sufficientSize(const Curve &curve) const {
  constexpr double Nearly = 1.1;
  const auto enough = std::ranges::find_if(
      curve.missRatios, [&](double ratio) { return ratio <= curve.missRatios.back() * Nearly; });
  return sizes[enough - curve.missRatios.begin()];
}

MissCurves missCurvesOf(const OpenTrace &open, const Profile &profile,
                        const std::vector<PolicyMaker> &policies, size_t frames) {
  MissCurves all;
  std::set<size_t> sizes{frames};
  for (size_t step = 1; step <= SizeCount; ++step)
    sizes.insert(std::max<size_t>(profile.distinctPages * step / SizeCount, 1));
  all.sizes.assign(sizes.begin(), sizes.end());
  all.chosenSize = std::distance(sizes.begin(), sizes.find(frames));
  constexpr size_t FewestSampledFrames = 100;
  all.thinning = std::max<size_t>(
      std::min({profile.references / MostReferences, profile.distinctPages / FewestSampledPages,
                frames / FewestSampledFrames}),
      1);

  const std::unique_ptr<TraceSource> source = open();
  const Sample sample = sampleOf(*source, profile.references, all);
  const auto curveOf = [&](const std::string &name, const auto &countMisses) {
    MissCurves::Curve curve{name};
    for (const size_t size : all.sizes) {
      bool isRevoked = false;
      const uint64_t misses = countMisses(std::max<size_t>(size / all.thinning, 1), isRevoked);
      // Whether a hot page is in the sample changes its references far more than its misses.
      curve.missRatios.push_back(std::min(
          static_cast<double>(misses * all.thinning) / static_cast<double>(sample.covered), 1.0));
      curve.isRevoked |= isRevoked && size == frames;
    }
    return curve;
  };

  for (const PolicyMaker &maker : policies)
    all.curves.push_back(curveOf(maker.name, [&](size_t size, bool &isRevoked) {
      uint64_t misses = 0;
      const PolicyHost host{.notify = [&](const PolicyNotice &notice) {
        isRevoked |= notice.kind == PolicyNotice::Kind::Revoked;
      }};
      Simulation(maker, size, host).play(sample.uses, [&](const PageUse &use) {
        ++misses;
        Arrival arrival{use.page, use.write};
        source->locate(arrival);
        return arrival;
      });
      return misses;
    }));
  std::ranges::sort(all.curves, {}, [&](const MissCurves::Curve &curve) {
    return std::pair(curve.missRatios[all.chosenSize], curve.policy);
  });

  Optimum optimum;
  optimum.add(sample.uses);
  all.optimum = curveOf(std::string(OptimalPolicyName), [&](size_t size, bool &) {
    uint64_t misses = 0;
    optimum.play(size, [&](Page) { ++misses; });
    return misses;
  });
  return all;
}

} // namespace pagehint
