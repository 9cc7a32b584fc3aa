#include "pagehint/live_fingerprint.h"

#include "fingerprint/page_cache.h"
#include "pagehint/subcommands.h"
#include "process/confinement.h"
#include "process/installation.h"
#include "process/or_throw.h"
#include "process/temporary_folder.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/wait.h>

namespace pagehint {
namespace {

constexpr const char *ObservationsName = "/observations";

struct ExperimentArguments {
  std::string folder;
  size_t limitBytes = 0;
  std::string probing;
};

void experimentInside(const ExperimentArguments &arguments) {
  constexpr size_t MostTrials = 3;
  constexpr size_t FewestUnits = 4 * ProbeCount;
  // Each trial reads about as much as was needed to get that far, so a slow disk gets only one.
  constexpr Duration TimeForMoreTrials = std::chrono::seconds(8);
  const std::map<std::string, Probing> probings{
      {"auto", Probing::Auto}, {"mincore", Probing::Mincore}, {"timing", Probing::Timing}};
  const Time start = Clock::now();
  const size_t fileBytes = 3 * arguments.limitBytes;
  os::report(fmt::format("writing a test file of {}", formatBytes(fileBytes)));
  RealCache cache(arguments.folder, fileBytes, probings.at(arguments.probing));
  os::report("measuring the size of the cache");
  const std::optional<size_t> units = measureCacheSize(cache);
  if (!units || *units < FewestUnits || *units > cache.pageCount() / 3)
    throw std::runtime_error("this file system's cache does not follow the cgroup's limit; set "
                             "PAGEHINT_SCRATCH_DIR to a folder on another");
  const size_t trials = Clock::now() - start < TimeForMoreTrials ? MostTrials : 1;
  const Observations observations = runExperiments(cache, *units, trials, [&](size_t trial) {
    os::report(fmt::format("running the experiments, {} of {}", trial, trials));
  });
  const nlohmann::json result{
      {"units", *units}, {"probes", observations.probes}, {"probe", cache.probeName()}};
  if (const std::optional<Error> error =
          os::writeFile(arguments.folder + ObservationsName, result.dump()))
    throw std::runtime_error("cannot write the observations: " + error->message);
}

} // namespace

LiveObservations observePageCache(const std::string &scratchFolder, size_t limitBytes,
                                  const std::string &probing) {
  const Supervisor supervisor;
  const Result<Confinement> confinement =
      Confinement::make(limitBytes, Enforcer::Kernel, supervisor);
  if (!confinement)
    throw NoFingerprint(
        "a fingerprint needs a memory cgroup of its own, so as to disturb nothing: " +
        confinement.error().message);
  const TemporaryFolder folder(scratchFolder);
  std::vector<std::string> command = confinement->launcher;
  command.insert(command.end(), {ownExecutable(), "experiment", folder.path(),
                                 std::to_string(limitBytes), probing});
  const Outcome outcome = supervisor.run(command, [&] { return confinement->enter(std::nullopt); });
  if (WIFSIGNALED(outcome.waitStatus))
    throw std::runtime_error(
        fmt::format("the experiments were stopped: {}", strsignal(WTERMSIG(outcome.waitStatus))));
  if (outcome.waitStatus != 0)
    throw NoFingerprint("the experiments have failed");
  const auto result =
      nlohmann::json::parse(os::readFile(folder.path() + ObservationsName).value_or(""));
  LiveObservations live{.observations = {result.at("units")}, .probe = result.at("probe")};
  result.at("probes").get_to(live.observations.probes);
  live.cacheBytes = live.observations.assumedPages * RealCache::UnitBytes;
  return live;
}

void addExperiment(CLI::App &app) {
  const auto arguments = std::make_shared<ExperimentArguments>();
  CLI::App *command = app.add_subcommand("experiment", "")->group("");
  command->add_option("folder", arguments->folder)->required();
  command->add_option("limit", arguments->limitBytes)->required();
  command->add_option("probing", arguments->probing)->required();
  command->callback([arguments] { experimentInside(*arguments); });
}

} // namespace pagehint
