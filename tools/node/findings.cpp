#include "node/findings.h"

#include "os/blocking_call.h"
#include "support/byte_size.h"

#include <fmt/core.h>
#include <map>

namespace pagehint {
namespace {

/// A spinning disk, or a slow network.
constexpr double SlowBytesPerSecond = 400e6;
constexpr double SlowLatencySeconds = 2e-3;

Finding advisedIf(bool isWanting, std::string topic, std::string fact, const std::string &advice) {
  return {std::move(topic), std::move(fact),
          isWanting ? Finding::Grade::Improvable : Finding::Grade::Fine, isWanting ? advice : ""};
}

Finding limitFinding(const Budget &budget) {
  const std::map<std::string_view, const char *> sources{
      {"machine", "the machine's memory"},
      {"cgroup-v1", "a cgroup (v1)"},
      {"cgroup-v2", "a cgroup (v2)"},
      {"slurm", "Slurm, which does not enforce it"},
      {"variable", "PAGEHINT_MEMORY_LIMIT or the registry"},
      {"max-rss", "the module's max_rss_kbytes"}};
  return advisedIf(budget.capacityBytes < 20 * HugePageBytes, "limit",
                   fmt::format("{}, from {}; {} is free to use", formatBytes(budget.limitBytes),
                               sources.at(budget.limitSource), formatBytes(budget.capacityBytes)),
                   "Allow 48 MiB or more; below that, data moves in small pages.");
}

Finding swapFinding(const Checkup &checkup) {
  if (checkup.machineSwapBytes == 0)
    return {"swap", "none, and none is needed"};
  return {"swap", fmt::format("{}, of which {} may be used here if scratch fails",
                              formatBytes(checkup.machineSwapBytes),
                              formatBytes(checkup.budget.swapBytes))};
}

Finding stoppingFinding(bool canStopThreads) {
  if (!os::canHideStops())
    return advisedIf(true, "ptrace", "not used, since this processor is not x86-64",
                     "Allocate large arrays before threads start; they cannot move afterwards.");
  return advisedIf(
      !canStopThreads, "ptrace",
      canStopThreads ? "threads can be stopped while data moves" : "forbidden, or switched off",
      "Small objects and data under busy threads cannot move to scratch, and fork copies it. "
      "kernel.yama.ptrace_scope must be 0 or 1.");
}

Finding diskFinding(const Result<DiskSpeed> &speed) {
  if (!speed)
    return {"disk", "not measured: " + speed.error().message};
  return advisedIf(speed->readBytesPerSecond < SlowBytesPerSecond ||
                       speed->latencySeconds > SlowLatencySeconds,
                   "disk",
                   fmt::format("latency {:.2f} ms; reads {:.0f} MB/s, writes {:.0f} MB/s",
                               speed->latencySeconds * 1e3, speed->readBytesPerSecond / 1e6,
                               speed->writeBytesPerSecond / 1e6),
                   "Jobs will wait for this disk; put scratch on an SSD if there is one.");
}

std::vector<Finding> scratchFindings(const Checkup::Scratch &scratch, const std::string &folder,
                                     size_t limitBytes) {
  const char *advice =
      scratch.isOnNetwork
          ? "Set PAGEHINT_SCRATCH_DIR to a local disk; paging over a network is slow."
          : "There is less space than memory; set PAGEHINT_SCRATCH_DIR to a larger disk.";
  return {advisedIf(scratch.isOnNetwork || scratch.freeBytes < limitBytes, "scratch",
                    fmt::format("{}, on {}, with {} free{}", folder, scratch.fileSystem,
                                formatBytes(scratch.freeBytes),
                                scratch.canDiscard ? "" : "; dead data cannot be discarded there"),
                    advice),
          diskFinding(scratch.speed),
          advisedIf(scratch.readAheadBytes.value_or(SIZE_MAX) <
                        (scratch.hasLargeFolios ? 128 * KiB : MiB),
                    "readahead",
                    scratch.readAheadBytes ? formatBytes(*scratch.readAheadBytes) : "not known",
                    "Raise the disk's read_ahead_kb to 2048, for code that has no hints."),
          advisedIf(!scratch.hasLargeFolios, "large folios", scratch.hasLargeFolios ? "yes" : "no",
                    "Paging is several times faster on XFS from Linux 5.18, or ext4 from 6.16.")};
}

Finding profileFinding(const Result<FoundProfile> &found, const std::string &kernel) {
  if (!found)
    return advisedIf(true, "node profile", found.error().message,
                     "Write it again with pagehint doctor --save.");
  if (found->path.empty())
    return {"node profile", "none; pagehint doctor --save makes one"};
  const NodeProfile &profile = found->profile;
  return advisedIf(profile.kernel != kernel, "node profile",
                   fmt::format("{}; {}", found->path,
                               profile.policy.empty() ? "no fingerprint"
                                                      : "the cache's policy is " + profile.policy),
                   "It is from another kernel; write it again with pagehint doctor --save.");
}

} // namespace

std::vector<Finding> findingsOf(const Checkup &checkup, const std::string &scratchFolder,
                                const Result<FoundProfile> &profile, const std::string &kernel) {
  std::vector<Finding> findings{limitFinding(checkup.budget), swapFinding(checkup)};
  if (checkup.scratch)
    std::ranges::move(scratchFindings(*checkup.scratch, scratchFolder, checkup.budget.limitBytes),
                      std::back_inserter(findings));
  else
    findings.push_back({"scratch", scratchFolder + " is unusable", Finding::Grade::Fatal,
                        "Nothing can be paged: " + checkup.scratch.error().message + "."});
  const bool canHaveModule = kernel.starts_with("6.12.");
  findings.insert(
      findings.end(),
      {{"io_uring", checkup.hasIoUring ? "yes" : "missing or forbidden; threads do as well"},
       stoppingFinding(checkup.canStopThreads),
       {"kernel",
        fmt::format("Linux {}, {} MGLRU", kernel, checkup.usesMglru ? "with" : "without")},
       advisedIf(!checkup.hasKernelDevice && canHaveModule, "backend",
                 checkup.hasKernelDevice ? "/dev/pagehint" : "stock kernel, which is enough",
                 "The optional pagehint-dkms module saves some system calls."),
       advisedIf(!checkup.compiler, "compiler",
                 checkup.compiler ? *checkup.compiler + ", and its pass works"
                                  : checkup.compiler.error().message,
                 "To compile here, install pagehint and clang " PAGEHINT_LLVM_MAJOR
                 "; running needs neither."),
       profileFinding(profile, kernel)});
  return findings;
}

} // namespace pagehint
