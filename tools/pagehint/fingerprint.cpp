// pagehint fingerprint: names a cache's replacement policy from what it keeps.
#include "fingerprint/plots.h"
#include "pagehint/json_output.h"
#include "pagehint/limited_run.h"
#include "pagehint/live_fingerprint.h"
#include "pagehint/policy_files.h"
#include "pagehint/program_settings.h"
#include "pagehint/subcommands.h"
#include "pagehint/trace_arguments.h"

#include <CLI/CLI.hpp>

namespace pagehint {
namespace {

struct FingerprintArguments {
  std::optional<std::string> simulate;
  std::string frames = "20000";
  double sizeError = 0;
  std::optional<std::string> limit;
  std::string probing = "auto";
  std::string plot;
  bool json = false;
};

LiveObservations observeSimulation(const FingerprintArguments &arguments,
                                   const std::string &policy) {
  constexpr size_t MostFrames = 10'000'000;
  const size_t frames = framesArgument(arguments.frames);
  if (frames > MostFrames)
    throw std::runtime_error(
        fmt::format("--frames may be {} at most for a fingerprint", MostFrames));
  if (lowercase(trim(policy)) == "opt")
    throw std::runtime_error("opt must know the future, so no experiment can be run on it");
  const PolicyMaker maker = policyForReplay(policy);
  if (!maker.make)
    throw std::runtime_error("leave out --simulate for the kernel's own policy");
  SimulatedCache cache(maker, frames);
  const size_t measured = measureCacheSize(cache).value_or(0);
  const size_t assumed = std::max<size_t>(
      std::lround(static_cast<double>(measured) * (1 + arguments.sizeError / 100)), 1);
  return {runExperiments(cache, assumed, trialsToSimulate(assumed)), measured * PageBytes,
          "simulation"};
}

void printVerdictAsJson(const LiveObservations &seen, const Verdict &verdict) {
  const Evidence &evidence = verdict.evidence;
  nlohmann::ordered_json differences;
  for (const Match &match : verdict.matches)
    differences[match.policy] = match.difference;
  printJson({{"version", 1},
             {"policy", verdict.policy},
             {"nearest_policy", verdict.matches.front().policy},
             {"cache_bytes", seen.cacheBytes},
             {"frames", seen.cacheBytes / PageBytes},
             {"probe", seen.probe},
             {"evidence",
              {{"initial_order", evidence.initialOrder},
               {"recency", evidence.recency},
               {"frequency", evidence.frequency},
               {"history", evidence.history}}},
             {"differences", differences},
             {"probes",
              {{"short_term", seen.observations.probes[ShortTerm]},
               {"half_of_use_bits", seen.observations.probes[HalfOfUseBits]},
               {"history", seen.observations.probes[History]},
               {"long_scan", seen.observations.probes[LongScan]}}}});
}

void printVerdictAsText(const LiveObservations &seen, const Verdict &verdict) {
  const auto line = [](const char *name, double score) {
    const char *partly = score >= 0.35 ? "partly" : "no";
    fmt::print("{:<15}{:<8}{:.2f}\n", name, score >= 0.7 ? "yes" : partly, score);
  };
  const Match &nearest = verdict.matches[0];
  const Match &next = verdict.matches[1];
  fmt::print("{:<15}{}\n", "policy", verdict.policy);
  fmt::print("{:<15}{} differs in {:.1f}% of the probes, and {} in {:.1f}%\n", "nearest",
             nearest.policy, 100 * nearest.difference, next.policy, 100 * next.difference);
  fmt::print("{:<15}{} ({} pages), by {}\n", "usable cache", formatBytes(seen.cacheBytes),
             seen.cacheBytes / PageBytes, seen.probe);
  line("initial order", verdict.evidence.initialOrder);
  line("recency", verdict.evidence.recency);
  line("frequency", verdict.evidence.frequency);
  line("history", verdict.evidence.history);
  fmt::print("\n{}", plotAsText(seen.observations));
}

void takeFingerprint(const FingerprintArguments &arguments) {
  constexpr size_t LeastLimit = 16 * MiB;
  const size_t limit =
      arguments.limit ? limitArgument("--limit", *arguments.limit) : UsualFingerprintLimit;
  if (limit < LeastLimit)
    throw std::runtime_error("--limit must be " + formatBytes(LeastLimit) +
                             " at least for a fingerprint");
  const LiveObservations seen =
      arguments.simulate
          ? observeSimulation(arguments, *arguments.simulate)
          : observePageCache(optionsOfAnyProgram().scratchFolder, limit, arguments.probing);
  const Verdict verdict = classify(seen.observations);
  (arguments.json ? printVerdictAsJson : printVerdictAsText)(seen, verdict);
  if (arguments.plot.empty())
    return;
  if (const std::optional<Error> error =
          os::writeFile(arguments.plot, plotAsSvg(seen.observations, verdict)))
    throw std::runtime_error(fmt::format("cannot write '{}': {}", arguments.plot, error->message));
}

} // namespace

void addFingerprint(CLI::App &app) {
  const auto arguments = std::make_shared<FingerprintArguments>();
  CLI::App *command = app.add_subcommand("fingerprint", "Find the page cache's replacement policy");
  CLI::Option *simulate =
      command
          ->add_option("--simulate", arguments->simulate,
                       "Examine a simulated cache, with a name or a C file as its policy")
          ->type_name("POLICY");
  command->add_option("--frames", arguments->frames, "Its size in pages (default 20000)")
      ->type_name("N")
      ->needs(simulate);
  command
      ->add_option("--size-error", arguments->sizeError,
                   "Misjudge that size by so much, such as 20 or -10")
      ->type_name("PERCENT")
      ->check(CLI::Range(-90, 200).description(""))
      ->needs(simulate);
  command
      ->add_option("--limit", arguments->limit,
                   "The size of the cgroup that it works in (default 48M)")
      ->type_name("SIZE")
      ->excludes(simulate);
  command
      ->add_option("--probe", arguments->probing,
                   "How to see what is resident; auto times reads if mincore lies")
      ->check(CLI::IsMember({"auto", "mincore", "timing"}))
      ->excludes(simulate);
  command->add_option("--plot", arguments->plot, "Also draw the experiments as SVG")
      ->type_name("FILE");
  command->add_flag("--json", arguments->json, "Give the result as JSON");
  command->callback([arguments] { takeFingerprint(*arguments); });
}

} // namespace pagehint
