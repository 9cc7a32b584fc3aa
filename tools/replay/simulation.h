#pragma once

#include "policies/cache.h"
#include "replay/trace_source.h"

#include <span>

namespace pagehint {

/// The name of Belady's policy, which evicts the page whose next use is furthest off.
inline constexpr std::string_view OptimalPolicyName = "opt";

/// Hears of each miss, and says where its page lies.
using MissHandler = std::function<Arrival(const PageUse &)>;

/// One policy in a memory of one size, which starts empty.
class Simulation {
public:
  Simulation(const PolicyMaker &maker, size_t frames, const PolicyHost &host = {})
      : cache_(maker.make(host), frames), frames_(frames) {}

  void play(std::span<const PageUse> uses, const MissHandler &onMiss);

private:
  Cache cache_;
  size_t frames_;
};

/// The fewest misses that any policy can have. It keeps the whole trace.
class Optimum {
public:
  void add(std::span<const PageUse> uses);
  void play(size_t frames, const std::function<void(Page)> &onMiss) const;

  size_t distinctPages() const { return lastUses_.size(); }

private:
  std::vector<Page> pages_;
  std::vector<size_t> nextUses_; ///< 0 for none.
  ByPage<size_t> lastUses_;
};

} // namespace pagehint
