// pagehint replay: a trace's misses under other policies and sizes.
#include "config/policy_choice.h"
#include "pagehint/live_replay.h"
#include "pagehint/policy_files.h"
#include "pagehint/subcommands.h"
#include "policies/catalogue.h"
#include "replay/simulation.h"
#include "support/text.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

namespace pagehint {
namespace {

struct ReplayArguments {
  TraceArguments traces;
  std::vector<std::string> policies;
  std::vector<std::string> frames;
  std::vector<std::string> memories;
  bool live = false;
  bool json = false;
};

bool isOptimal(const std::string &policy) { return lowercase(policy) == OptimalPolicyName; }

std::vector<std::string> policiesOf(const ReplayArguments &arguments) {
  std::vector<std::string> policies;
  for (const std::string &policy : arguments.policies) {
    if (lowercase(trim(policy)) != "all") {
      policies.emplace_back(trim(policy));
      continue;
    }
    for (const PolicyMaker &maker : builtInPolicies())
      policies.push_back(maker.name);
    policies.emplace_back(arguments.live ? KernelPolicyName : OptimalPolicyName);
  }
  return policies.empty() ? std::vector<std::string>{"lru"} : policies;
}

size_t recordedFrames(const TraceArguments &arguments) {
  const std::string advice = "say how much memory there is, with --frames or --memory";
  if (std::ranges::count(arguments.paths, "-") > 0)
    throw std::runtime_error(advice);
  arguments.requireFiles("replay without --frames");
  SharedMemory traces = arguments.open();
  for (std::vector<PageUse> uses; traces.source(0).isRecorded() && traces.read(uses);) {
  }
  size_t frames = 0;
  for (size_t trace = 0; trace < traces.traceCount(); ++trace) {
    if (!traces.source(trace).isRecorded())
      throw std::runtime_error(advice);
    frames += traces.source(trace).recordedFrames();
  }
  return std::max<size_t>(frames, 1);
}

std::vector<size_t> sizesOf(const ReplayArguments &arguments, size_t pageBytes) {
  std::vector<size_t> sizes(arguments.frames.size());
  std::ranges::transform(arguments.frames, sizes.begin(), framesArgument);
  for (const std::string &memory : arguments.memories)
    sizes.push_back(framesInMemory(memory, pageBytes));
  return sizes.empty() ? std::vector{recordedFrames(arguments.traces)} : sizes;
}

PolicyHost hostFor(ReplayResult &result) {
  return {.notify = [&result](const PolicyNotice &notice) {
    result.switches += notice.kind == PolicyNotice::Kind::Switched ? 1 : 0;
    result.victimsRefused += notice.kind == PolicyNotice::Kind::RefusedVictim ? 1 : 0;
    result.isRevoked |= notice.kind == PolicyNotice::Kind::Revoked;
    if (notice.kind != PolicyNotice::Kind::Switched && !notice.text.empty())
      os::report(fmt::format("with {} frames, {}", result.frames, notice.text));
  }};
}

/// Fills in the results in one pass over the traces.
void simulate(SharedMemory &traces, ReplayResults &all) {
  std::vector<std::pair<Simulation, MissHandler>> simulations;
  std::map<std::string, PolicyMaker> makers;
  bool wantsOptimum = false;
  for (ReplayResult &result : all.results) {
    result.missesByTrace.resize(traces.traceCount());
    if (isOptimal(result.policy)) {
      result.policy = OptimalPolicyName;
      wantsOptimum = true;
      continue;
    }
    if (!PolicyChoice{"", result.policy}.isFile() && !findBuiltInPolicy(result.policy))
      throw std::runtime_error(
          fmt::format("policy '{}' names no policy; choose {}, opt, all or a policy's file",
                      result.policy, builtInPolicyNames()));
    if (!makers.contains(result.policy))
      makers.emplace(result.policy, policyForReplay(result.policy));
    const PolicyMaker &maker = makers.at(result.policy);
    if (!maker.make)
      throw std::runtime_error("the kernel's own policy cannot be simulated; add --live");
    result.policy = maker.name;
    simulations.emplace_back(Simulation(maker, result.frames, hostFor(result)),
                             [&](const PageUse &use) {
                               ++result.missesByTrace[traces.traceOf(use.page)];
                               return traces.arrivalOf(use);
                             });
  }

  Optimum optimum;
  for (std::vector<PageUse> uses; traces.read(uses);) {
    for (const PageUse &use : uses)
      ++all.referencesByTrace[traces.traceOf(use.page)];
    for (auto &[simulation, onMiss] : simulations)
      simulation.play(uses, onMiss);
    if (wantsOptimum)
      optimum.add(uses);
  }
  for (ReplayResult &result : all.results)
    if (isOptimal(result.policy))
      optimum.play(result.frames, [&](Page page) { ++result.missesByTrace[traces.traceOf(page)]; });
  printRemarks(traces);
  for (size_t trace = 0; trace < all.traces.size(); ++trace)
    if (all.referencesByTrace[trace] == 0)
      os::report(fmt::format("'{}' has no references", all.traces[trace]));
}

void replay(const ReplayArguments &arguments) {
  if (arguments.live)
    arguments.traces.requireFiles("--live");
  SharedMemory traces = arguments.traces.open();
  ReplayResults all{.traces = arguments.traces.paths,
                    .referencesByTrace = std::vector<uint64_t>(traces.traceCount()),
                    .pageBytes = traces.pageBytes()};
  const std::vector<size_t> sizes = sizesOf(arguments, all.pageBytes);
  for (const std::string &policy : policiesOf(arguments))
    for (const size_t frames : sizes)
      all.results.push_back({policy, frames});
  if (arguments.live)
    replayInRealMemory(arguments.traces, all);
  else
    simulate(traces, all);
  if (arguments.json)
    all.printAsJson();
  else
    all.printAsTable();
}

} // namespace

void addReplay(CLI::App &app) {
  const auto arguments = std::make_shared<ReplayArguments>();
  CLI::App *command =
      app.add_subcommand("replay", "Count a trace's misses under any policy and size");
  const auto addList = [&](const char *name, std::vector<std::string> &values, const char *type,
                           const char *help) {
    command->add_option(name, values, help)
        ->type_name(type)
        ->delimiter(',')
        ->allow_extra_args(false);
  };
  addList("--policy", arguments->policies, "POLICY",
          "Names or files, with commas between (default lru)");
  addList("--frames", arguments->frames, "N", "Sizes of memory in pages (default: as recorded)");
  addList("--memory", arguments->memories, "SIZE", "Sizes of memory, such as 512M");
  command->add_flag("--live", arguments->live, "Play it against real memory, and count real reads");
  command->add_flag("--json", arguments->json, "Give the results as JSON");
  arguments->traces.addTo(*command);
  command->footer(fmt::format("Several traces share one memory. Policies: {}, opt, all, a C file "
                              "against pagehint/policy.h, and with --live, kernel.",
                              builtInPolicyNames()));
  command->callback([arguments] { replay(*arguments); });
}

} // namespace pagehint
