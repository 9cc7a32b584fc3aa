#include "pagehint/limited_run.h"

#include "budget/stock_budget.h"
#include "os/scratch_file.h"
#include "pagehint/job_watch.h"
#include "pagehint/program_settings.h"
#include "process/or_throw.h"
#include "process/temporary_folder.h"

#include <fmt/core.h>
#include <unistd.h>

namespace pagehint {

namespace {

std::string anyWritableFolder() {
  for (const char *folder : {"/tmp", "/var/tmp", "/dev/shm"})
    if (access(folder, W_OK) == 0)
      return folder;
  return ".";
}

} // namespace

int LimitedRun::perform(const std::function<void(const RunSummary &)> &onEnd) const {
  const Settings settings = settingsOf(command.front());
  const Options options = orThrow(settings.options());
  // A job that fits needs none.
  const Result<os::ScratchFile> scratch = os::ScratchFile::create(options.scratchFolder);
  if (!scratch)
    os::report("nothing can be paged, because " + scratch.error().message);

  const Supervisor supervisor;
  const Confinement confinement =
      limitBytes ? orThrow(Confinement::make(*limitBytes, enforcer, supervisor)) : Confinement{};
  const TemporaryFolder statistics(scratch ? options.scratchFolder : anyWritableFolder());
  const RunPaging variables(command.front(), paging, settings, statistics.path());

  std::vector<std::string> whole = confinement.launcher;
  whole.insert(whole.end(), command.begin(), command.end());
  const auto inChild = [&] {
    setenv(SummaryFolderVariable, statistics.path().c_str(), 1);
    // This is one rank, and the limit is all its own.
    if (limitBytes && !confinement.runtimeLimit && !options.processes &&
        options.expectedProcesses() > 1)
      setenv(ProcessesVariable, "1", 1);
    variables.exportVariables();
    prepare();
    return confinement.enter(options.memoryLimit);
  };
  JobWatch watch({.limitBytes = limitBytes.value_or(ownLimit()),
                  .cgroup = confinement.cgroup.get(),
                  .reportFolder = statistics.path(),
                  .peerTablePath = options.peerTablePath,
                  .explainedProgram = variables.explainedProgram(),
                  .showsStatus = showsStatus});
  const uint64_t earlierKills = killsInOwnCgroup();
  Outcome outcome =
      supervisor.run(whole, inChild, patience, std::bind_front(&JobWatch::look, &watch));
  outcome.usage = watch.finish(outcome.usage);
  // In a batch job the cgroup is the caller's, where the kill may have been of another command.
  outcome.ranOutOfMemory = confinement.cgroup != nullptr
                               ? confinement.cgroup->ranOutOfMemory()
                               : outcome.waitStatus != 0 && killsInOwnCgroup() > earlierKills;
  if (outcome.started) {
    variables.completeTrace();
    onEnd(RunSummary(outcome, confinement, limitBytes, statistics.path()));
  }
  return outcome.waitStatus;
}

size_t ownLimit() {
  const Launch launch = Launch::from([](const char *name) { return std::getenv(name); });
  return StockBudget(os::readFile, std::nullopt, launch.jobLimit).detectedLimit();
}

size_t limitArgument(std::string_view option, const std::string &text) {
  const Result<MemoryLimit> limit = MemoryLimit::parse(text);
  if (!limit)
    throw std::runtime_error(fmt::format("{} '{}' {}", option, text, limit.error().message));
  return limit->bytes(ownLimit());
}

} // namespace pagehint
