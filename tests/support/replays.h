#pragma once

#include "policies/catalogue.h"
#include "replay/simulation.h"

namespace pagehint {

using Pages = std::vector<Page>;

inline std::vector<PageUse> usesOf(const Pages &pages) {
  std::vector<PageUse> uses(pages.size());
  std::ranges::transform(pages, uses.begin(), [](Page page) { return PageUse{page, 0, false}; });
  return uses;
}

inline size_t missesOf(std::string_view policy, size_t frames, const Pages &pages) {
  size_t misses = 0;
  if (policy == OptimalPolicyName) {
    Optimum optimum;
    optimum.add(usesOf(pages));
    optimum.play(frames, [&](Page) { ++misses; });
    return misses;
  }
  Simulation(builtInPolicy(policy), frames).play(usesOf(pages), [&](const PageUse &use) {
    ++misses;
    return Arrival{use.page};
  });
  return misses;
}

inline void appendLoop(Pages &pages, Page first, size_t length, size_t passes) {
  for (size_t step = 0; step < length * passes; ++step)
    pages.push_back(first + step % length);
}

} // namespace pagehint
