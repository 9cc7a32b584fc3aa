#include "report/miss_curves.h"

#include "replay/simulation.h"

#include <set>

namespace pagehint {
namespace {

/// Each reference is simulated some two hundred times.
constexpr size_t MostReferences = 500'000;
constexpr size_t FewestSampledPages = 2000;
constexpr size_t SizeCount = 12;
constexpr double ClearGain = 0.03;

std::vector<PageUse> sampleOf(TraceSource &source, MissCurves &curves) {
  std::vector<PageUse> sample;
  for (std::vector<PageUse> uses; !curves.isOnlyTheStart && source.read(uses);) {
    curves.isOnlyTheStart = sample.size() >= 2 * MostReferences;
    // The table of pages goes by the hash's low bits, so the sample must not.
    std::ranges::copy_if(uses, std::back_inserter(sample), [&](const PageUse &use) {
      return sample.empty() || (PageHash()(use.page) >> 32) % curves.thinning == 0;
    });
  }
  return sample;
}

} // namespace

const MissCurves::Curve &MissCurves::lru() const {
  return *std::ranges::find(curves, "lru", &Curve::policy);
}

const MissCurves::Curve &MissCurves::recommended() const {
  return curves.front().missRatios[chosenSize] < lru().missRatios[chosenSize] * (1 - ClearGain)
             ? curves.front()
             : lru();
}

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
  const std::vector<PageUse> sample = sampleOf(*source, all);
  const auto curveOf = [&](const std::string &name, const auto &countMisses) {
    MissCurves::Curve curve{name};
    for (const size_t size : all.sizes)
      curve.missRatios.push_back(
          static_cast<double>(countMisses(std::max<size_t>(size / all.thinning, 1))) /
          static_cast<double>(sample.size()));
    return curve;
  };

  for (const PolicyMaker &maker : policies)
    all.curves.push_back(curveOf(maker.name, [&](size_t size) {
      uint64_t misses = 0;
      Simulation(maker, size).play(sample, [&](const PageUse &use) {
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
  optimum.add(sample);
  all.optimum = curveOf(std::string(OptimalPolicyName), [&](size_t size) {
    uint64_t misses = 0;
    optimum.play(size, [&](Page) { ++misses; });
    return misses;
  });
  return all;
}

} // namespace pagehint
