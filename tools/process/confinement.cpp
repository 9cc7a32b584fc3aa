#include "process/confinement.h"

#include "config/options.h"
#include "os/files.h"
#include "process/installation.h"

#include <algorithm>
#include <array>
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

namespace pagehint {
namespace {

Result<Confinement> inCgroup(size_t limitBytes) {
  Result<std::unique_ptr<ChildCgroup>> cgroup = ChildCgroup::create(limitBytes);
  if (!cgroup)
    return cgroup.error();
  const char *name = (*cgroup)->name();
  return Confinement{.name = name, .cgroup = std::move(*cgroup)};
}

std::optional<Error> silence() {
  const os::Descriptor nowhere(open("/dev/null", O_RDWR | O_CLOEXEC));
  for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    dup2(nowhere.number(), standard);
  return std::nullopt;
}

Result<Confinement> inSystemdScope(size_t limitBytes, const Supervisor &supervisor) {
  // systemd 258 expands variables in the command unless it is told not to. Before 254 it knows no
  // such option.
  for (const bool forbidsExpansion : {true, false}) {
    std::vector<std::string> launcher{"systemd-run",
                                      "--user",
                                      "--scope",
                                      "--quiet",
                                      "--collect",
                                      fmt::format("--property=MemoryMax={}", limitBytes),
                                      "--property=MemorySwapMax=0"};
    if (forbidsExpansion)
      launcher.emplace_back("--expand-environment=no");
    launcher.emplace_back("--");
    // systemd accepts a limit even where it has no memory controller to set it with.
    std::vector<std::string> probe = launcher;
    probe.insert(probe.end(),
                 {ownExecutable().string(), "is-limited-to", std::to_string(limitBytes)});
    const Outcome outcome = supervisor.run(probe, silence);
    if (!outcome.started)
      return Error{"systemd-run is not installed"};
    if (outcome.waitStatus == 0)
      return Confinement{.name = "systemd", .launcher = launcher};
  }
  return Error{"systemd-run --user gives no scope with a memory limit"};
}

bool isInBatchJob() {
  return std::ranges::any_of(std::array{"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID"},
                             [](const char *name) { return std::getenv(name) != nullptr; });
}

} // namespace

Result<Confinement> Confinement::make(size_t limitBytes, Enforcer enforcer,
                                      const Supervisor &supervisor) {
  if (enforcer == Enforcer::Cgroup)
    return inCgroup(limitBytes);
  if (enforcer == Enforcer::Systemd)
    return inSystemdScope(limitBytes, supervisor);
  if (enforcer != Enforcer::Runtime) {
    Result<Confinement> cgroup = inCgroup(limitBytes);
    if (cgroup)
      return cgroup;
    Result<Confinement> scope =
        isInBatchJob() ? Error{"a systemd scope would leave the job's limits and accounting"}
                       : inSystemdScope(limitBytes, supervisor);
    if (scope)
      return scope;
    if (enforcer == Enforcer::Kernel)
      return Error{cgroup.error().message + "; " + scope.error().message};
    os::report(fmt::format("the runtime alone keeps the limit, so it binds only programs built "
                           "with pagehint ({}; {})",
                           cgroup.error().message, scope.error().message));
  }
  return Confinement{.name = "runtime", .runtimeLimit = limitBytes};
}

std::optional<Error> Confinement::enter(std::optional<MemoryLimit> ceiling) const {
  if (runtimeLimit) {
    const size_t bytes =
        std::min(*runtimeLimit, ceiling ? ceiling->bytes(*runtimeLimit) : SIZE_MAX);
    setenv(MemoryLimitVariable, std::to_string(bytes).c_str(), 1);
  }
  return cgroup != nullptr ? cgroup->enter() : std::nullopt;
}

} // namespace pagehint
