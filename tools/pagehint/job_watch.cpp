#include "pagehint/job_watch.h"

#include "pagehint/process_reports.h"
#include "process/process_tree.h"
#include "report/brief_size.h"
#include "report/diagnosis.h"

namespace pagehint {
namespace {

/// Applies `combine` to each count.
template <typename Combine>
os::ProcessUsage combined(const os::ProcessUsage &one, const os::ProcessUsage &other,
                          Combine combine) {
  return {.majorFaults = combine(one.majorFaults, other.majorFaults),
          .readBytes = combine(one.readBytes, other.readBytes),
          .dirtiedBytes = combine(one.dirtiedBytes, other.dirtiedBytes),
          .peakResidentBytes = combine(one.peakResidentBytes, other.peakResidentBytes),
          .userTime = combine(one.userTime, other.userTime),
          .systemTime = combine(one.systemTime, other.systemTime)};
}

std::optional<ThrashingEvidence> thrashingOf(const std::vector<RunningJob> &jobs) {
  ThrashingEvidence all;
  for (const RunningJob &job : jobs)
    if (const std::optional<ThrashingEvidence> one = job.thrashing())
      all = all.with(*one);
  return all.seconds > 0 ? std::optional(all) : std::nullopt;
}

size_t residentBytesOf(const std::vector<int> &tree) {
  size_t bytes = 0;
  for (const int process : tree) {
    const os::ResidentMemory memory = os::residentMemory(process);
    bytes += memory.anonymousBytes + memory.mappedBytes;
  }
  return bytes;
}

} // namespace

Duration JobWatch::look(int root) {
  constexpr Duration ShortestPause = std::chrono::milliseconds(20);
  constexpr Duration ReviewInterval = std::chrono::seconds(1);
  const Duration workedBefore = os::threadTime();
  const std::vector<int> tree = processTree(root);
  os::ProcessUsage sum;
  for (const int process : tree) {
    unpaged_.lookAt(process);
    sum = combined(sum, os::usageWithChildren(process), std::plus());
  }
  usage_ = combined(usage_, sum, std::ranges::max);
  // Looking takes at most a two-hundredth of one processor.
  const Duration pause = std::max(ShortestPause, 200 * (os::threadTime() - workedBefore));
  if (Clock::now() - reviewedAt_ >= ReviewInterval)
    review(tree);
  return pause;
}

void JobWatch::review(const std::vector<int> &tree) {
  std::vector<RunningJob> jobs = runningJobs(setup_.peerTablePath);
  std::erase_if(jobs, [&](const RunningJob &job) {
    return std::ranges::count(tree, job.record.processId) == 0;
  });
  const bool hasLine = setup_.showsStatus && line_.isAvailable();
  if (const std::optional<ThrashingEvidence> thrashing = thrashingOf(jobs);
      thrashing && !thrashedData_) {
    thrashedData_ = ProcessReports(setup_.reportFolder).thrashedData();
    if (thrashedData_ && !hasLine)
      os::report("the job " + thrashing->verdict(*thrashedData_));
  }
  if (hasLine)
    line_.show(printable(status(tree, jobs)));
  reviewedAt_ = Clock::now();
  earlierUsage_ = usage_;
  earlierJobs_ = std::move(jobs);
}

std::string JobWatch::status(const std::vector<int> &tree,
                             const std::vector<RunningJob> &jobs) const {
  size_t pagedBytes = 0;
  double waiting = 0;
  for (const RunningJob &job : jobs) {
    pagedBytes += job.record.dataBytes;
    waiting = std::max(waiting, job.ratesSince(earlierJobs_).stallShare.value_or(0));
  }
  const auto rate = [&](uint64_t os::ProcessUsage::*count) {
    return briefSize(
        static_cast<uint64_t>(static_cast<double>(usage_.*count - earlierUsage_.*count) /
                              inSeconds(Clock::now() - reviewedAt_)));
  };
  const std::optional<size_t> charged =
      setup_.cgroup != nullptr ? setup_.cgroup->usedBytes() : std::nullopt;
  const std::optional<ThrashingEvidence> thrashing = thrashingOf(jobs);
  // The verdict comes first, since a narrow terminal cuts the line short.
  return fmt::format("{}: waiting {:.0f}%, memory {}/{}, scratch {}, read {}/s, write {}/s{}",
                     thrashing ? "thrashing, needs " + briefSize(thrashing->neededBytes())
                               : "pagehint",
                     100 * waiting, briefSize(charged ? *charged : residentBytesOf(tree)),
                     briefSize(setup_.limitBytes), briefSize(pagedBytes),
                     rate(&os::ProcessUsage::readBytes), rate(&os::ProcessUsage::dirtiedBytes),
                     thrashing && thrashedData_ ? ", on " + *thrashedData_ : "");
}

os::ProcessUsage JobWatch::finish(const os::ProcessUsage &counted) {
  line_.hide();
  return combined(usage_, counted, std::ranges::max);
}

} // namespace pagehint
