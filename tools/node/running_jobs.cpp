#include "node/running_jobs.h"

#include "os/peer_table.h"

#include <algorithm>
#include <cstring>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

namespace pagehint {
namespace {

std::string ownerOfProcess(int process) {
  struct stat status = {};
  if (stat(fmt::format("/proc/{}", process).c_str(), &status) != 0)
    return "?";
  const passwd *entry = getpwuid(status.st_uid);
  return entry != nullptr ? entry->pw_name : std::to_string(status.st_uid);
}

/// Another user chose it, and it must not command root's terminal.
std::string printableName(const JobRecord &record) {
  std::string name(record.program.data(), strnlen(record.program.data(), record.program.size()));
  std::ranges::replace_if(
      name, [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
  return name;
}

} // namespace

RunningJob::Rates RunningJob::ratesSince(const std::vector<RunningJob> &earlier) const {
  const auto before = std::ranges::find(earlier, record.processId,
                                        [](const RunningJob &job) { return job.record.processId; });
  Rates rates;
  if (before == earlier.end())
    return rates;
  const double seconds = inSeconds(seenAt - before->seenAt);
  if (const std::optional<os::DiskTraffic> &then = before->traffic; traffic && then) {
    rates.readBytesPerSecond =
        static_cast<double>(saturatingSub(traffic->readBytes, then->readBytes)) / seconds;
    rates.writtenBytesPerSecond =
        static_cast<double>(saturatingSub(traffic->writtenBytes, then->writtenBytes)) / seconds;
  }
  if (const std::optional<Duration> &then = before->awake; awake && then)
    rates.stallShare = std::clamp(1 - inSeconds(*awake - *then) / seconds, 0.0, 1.0);
  return rates;
}

std::vector<RunningJob> runningJobs(const std::string &peerTablePath) {
  std::vector<JobRecord> records = geteuid() == 0 && peerTablePath.empty()
                                       ? os::PeerTable::readEveryUsers()
                                       : os::PeerTable(peerTablePath).readOthers();
  std::ranges::sort(records, {}, &JobRecord::processId);
  std::vector<RunningJob> jobs;
  for (const JobRecord &record : records)
    if (const int process = record.processId; process > 0)
      jobs.push_back({record, ownerOfProcess(process), printableName(record),
                      os::residentMemory(process).anonymousBytes, Clock::now(),
                      os::diskTraffic(process), os::timeAwake(process)});
  return jobs;
}

} // namespace pagehint
