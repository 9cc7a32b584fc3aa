// pagehint doctor: what this node offers, and what to change.
#include "fingerprint/classifier.h"
#include "node/findings.h"
#include "os/system.h"
#include "pagehint/json_output.h"
#include "pagehint/live_fingerprint.h"
#include "pagehint/program_settings.h"
#include "pagehint/subcommands.h"
#include "process/or_throw.h"

#include <CLI/CLI.hpp>
#include <filesystem>
#include <unistd.h>

namespace pagehint {
namespace {

struct DoctorArguments {
  bool saves = false;
  std::string path;
  bool json = false;
};

NodeProfile profileOfNode(const Checkup &checkup, const std::string &folder) {
  NodeProfile profile{.host = os::hostName(), .kernel = os::kernelRelease(), .folder = folder};
  if (const Result<DiskSpeed> speed = orThrow(checkup.scratch).speed) {
    profile.latencySeconds = speed->latencySeconds;
    profile.readBytesPerSecond = speed->readBytesPerSecond;
    profile.writeBytesPerSecond = speed->writeBytesPerSecond;
  }
  try {
    const LiveObservations seen = observePageCache(folder, UsualFingerprintLimit, "auto");
    const Verdict verdict = classify(seen.observations);
    profile.policy = verdict.policy;
    profile.nearestPolicy = verdict.matches.front().policy;
    profile.usableShare = static_cast<double>(seen.cacheBytes) / UsualFingerprintLimit;
    profile.initialOrder = verdict.evidence.initialOrder;
    profile.recency = verdict.evidence.recency;
    profile.frequency = verdict.evidence.frequency;
    profile.history = verdict.evidence.history;
  } catch (const NoFingerprint &reason) {
    os::report(fmt::format("the profile has no fingerprint: {}", reason.what()));
  }
  return profile;
}

/// A job that starts meanwhile reads the old file or the new one, and a failure loses neither.
void saveProfile(const NodeProfile &profile, const std::string &path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path target = fs::weakly_canonical(fs::absolute(path), error);
  const std::string draft = fmt::format("{}.{}", target.string(), getpid());
  fs::create_directories(target.parent_path(), error);
  const bool isSpecial = fs::is_other(fs::status(target, error));
  std::optional<Error> failure = os::writeFile(isSpecial ? path : draft, profile.toml());
  if (!failure && !isSpecial && rename(draft.c_str(), target.c_str()) != 0)
    failure = Error{os::describeError(errno)};
  fs::remove(draft, error);
  if (failure)
    throw std::runtime_error(fmt::format("cannot write '{}': {}; here is the profile:\n{}", path,
                                         failure->message, profile.toml()));
}

void printCheckupAsJson(const Checkup &checkup, const std::string &folder,
                        const Result<FoundProfile> &profile, const std::vector<Finding> &findings) {
  using Json = nlohmann::ordered_json;
  Json scratch{{"folder", folder}, {"usable", static_cast<bool>(checkup.scratch)}};
  Json disk;
  if (checkup.scratch) {
    const Checkup::Scratch &facts = *checkup.scratch;
    scratch.update(
        {{"file_system", facts.fileSystem},
         {"free_bytes", facts.freeBytes},
         {"on_network", facts.isOnNetwork},
         {"readahead_bytes", facts.readAheadBytes ? Json(*facts.readAheadBytes) : Json()},
         {"large_folios", facts.hasLargeFolios}});
    if (facts.speed)
      disk = {{"latency_seconds", facts.speed->latencySeconds},
              {"read_bytes_per_second", facts.speed->readBytesPerSecond},
              {"write_bytes_per_second", facts.speed->writeBytesPerSecond}};
  }
  Json advice = Json::object();
  for (const Finding &finding : findings)
    if (!finding.advice.empty())
      advice[finding.topic] = finding.advice;
  printJson({{"version", 1},
             {"limit_bytes", checkup.budget.limitBytes},
             {"limit_source", checkup.budget.limitSource},
             {"swap_bytes", checkup.machineSwapBytes},
             {"scratch", scratch},
             {"disk", disk},
             {"io_uring", checkup.hasIoUring},
             {"kernel", os::kernelRelease()},
             {"mglru", checkup.usesMglru},
             {"backend", checkup.hasKernelDevice ? "kernel" : "stock"},
             {"compiler", checkup.compiler ? Json(*checkup.compiler) : Json()},
             {"node_profile", profile && !profile->path.empty() ? Json(profile->path) : Json()},
             {"advice", advice}});
}

void printFindings(const std::vector<Finding> &findings) {
  std::string advice;
  for (const Finding &finding : findings) {
    fmt::print("{} {:<14}{}\n", finding.advice.empty() ? ' ' : '!', finding.topic, finding.fact);
    if (!finding.advice.empty())
      advice += fmt::format("! {:<14}{}\n", finding.topic, finding.advice);
  }
  fmt::print("\n{}", advice.empty() ? "Nothing needs to change.\n" : "To change:\n" + advice);
}

/// Returns whether programs can be paged here.
bool examineNode(const DoctorArguments &arguments) {
  const Settings settings = settingsOf("");
  const Options options = orThrow(settings.options());
  const Checkup checkup = Checkup::take(options);
  std::vector<std::string> paths = settings.nodeProfilePaths();
  if (arguments.saves) {
    const bool isForAll = geteuid() == 0 || paths.front().empty();
    paths = {!arguments.path.empty() ? arguments.path : paths.at(isForAll ? paths.size() - 1 : 0)};
    saveProfile(profileOfNode(checkup, options.scratchFolder), paths.front());
  }
  std::error_code ignored;
  const bool isReadable =
      !arguments.saves || std::filesystem::is_regular_file(paths.front(), ignored);
  const Result<FoundProfile> profile = isReadable ? findNodeProfile(paths) : FoundProfile{};
  const std::vector<Finding> findings =
      findingsOf(checkup, options.scratchFolder, profile, os::kernelRelease());
  if (arguments.json)
    printCheckupAsJson(checkup, options.scratchFolder, profile, findings);
  else
    printFindings(findings);
  return std::ranges::count(findings, Finding::Grade::Fatal, &Finding::grade) == 0;
}

} // namespace

void addDoctor(CLI::App &app, int &status) {
  const auto arguments = std::make_shared<DoctorArguments>();
  CLI::App *command = app.add_subcommand("doctor", "Say what this node offers, and what to change");
  const CLI::Option *save =
      command
          ->add_option(
              "--save", arguments->path,
              "Also take a fingerprint, and write a node profile: here, or where programs look")
          ->type_name("[FILE]")
          ->expected(0, 1);
  command->add_flag("--json", arguments->json, "Give the findings as JSON");
  command->callback([arguments, save, &status] {
    arguments->saves = save->count() > 0;
    status = examineNode(*arguments) ? 0 : 1;
  });
}

} // namespace pagehint
