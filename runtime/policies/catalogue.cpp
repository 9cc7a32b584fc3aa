#include "policies/catalogue.h"

#include "policies/adaptive.h"
#include "policies/queue_policies.h"
#include "policies/ranked_policies.h"
#include "policies/two_lists.h"
#include "support/assert.h"
#include "support/text.h"

namespace pagehint {
namespace {

template <typename Kind, auto... Arguments>
std::unique_ptr<Policy> makePlain(const PolicyHost &) {
  return std::make_unique<Kind>(Arguments...);
}

std::string spellingOf(std::string_view name) {
  std::string spelling = lowercase(trim(name));
  std::erase_if(spelling, [](char letter) { return letter == '-' || letter == '_'; });
  return spelling;
}

} // namespace

const std::vector<PolicyMaker> &builtInPolicies() {
  // Never destroyed, since the helpers run until the process ends.
  static const auto *const Policies = new std::vector<PolicyMaker>{
      {"fifo", makePlain<Fifo>},
      {"lru", makePlain<Lru>},
      {"mru", makePlain<Mru>},
      {"lfu", makePlain<Lfu>},
      {"random", makePlain<RandomPolicy>},
      {"clock", makePlain<ClockPolicy>},
      {"sfifo", makePlain<SegmentedFifo>},
      {"2q", makePlain<TwoQueues>},
      {"lru2", makePlain<Lru2>},
      {TwoLists::Name, makePlain<TwoLists>},
      {"aging", makePlain<Aging, Aging::Decay::Linear>},
      {"aging-exp", makePlain<Aging, Aging::Decay::Exponential>},
      {"round-robin", makePlain<RoundRobin>},
      {"adaptive", [](const PolicyHost &host) { return std::make_unique<Adaptive>(host); }},
  };
  return *Policies;
}

std::optional<PolicyMaker> findBuiltInPolicy(std::string_view name) {
  const std::string spelling = spellingOf(name);
  if (spelling == KernelPolicyName)
    return PolicyMaker{spelling};
  for (const PolicyMaker &maker : builtInPolicies())
    if (spellingOf(maker.name) == spelling)
      return maker;
  return std::nullopt;
}

PolicyMaker builtInPolicy(std::string_view name) {
  std::optional<PolicyMaker> maker = findBuiltInPolicy(name);
  if (!maker)
    failAssertion("no built-in policy has that name");
  return *std::move(maker);
}

std::string builtInPolicyNames() {
  std::string names;
  for (const PolicyMaker &maker : builtInPolicies())
    names += (names.empty() ? "" : ", ") + maker.name;
  return names;
}

} // namespace pagehint
