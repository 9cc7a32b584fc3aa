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

std::string programOf(const JobRecord &record) {
  return printable({record.program.data(), strnlen(record.program.data(), record.program.size())});
}

} // namespace

std::string printable(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
  return text;
}

std::optional<ThrashingEvidence> RunningJob::thrashing() const {
  if (record.thrashingNanoseconds == 0)
    return std::nullopt;
  return ThrashingEvidence{inSeconds(std::chrono::nanoseconds(record.thrashingNanoseconds)),
                           record.limitBytes, record.missingBytes};
}

RunningJob::Rates RunningJob::ratesSince(const std::vector<RunningJob> &earlier) const {
  const auto before = std::ranges::find(earlier, record.processId,
                                        [](const RunningJob &job) { return job.record.processId; });
  Rates rates;
  if (before == earlier.end())
    return rates;
  const double seconds = inSeconds(seenAt - before->seenAt);
  if (const std::optional<os::DiskTraffic> &old = before->traffic; traffic && old) {
    rates.readBytesPerSecond =
        static_cast<double>(saturatingSub(traffic->readBytes, old->readBytes)) / seconds;
    rates.writtenBytesPerSecond =
        static_cast<double>(saturatingSub(traffic->writtenBytes, old->writtenBytes)) / seconds;
  }
  // A record is renewed only now and then, and tells when.
  const JobRecord &then = before->record;
  if (record.isPaging == 0)
    rates.stallShare = 0;
  else if (record.reportedAt > then.reportedAt)
    rates.stallShare = std::min(
        static_cast<double>(saturatingSub(record.stallNanoseconds, then.stallNanoseconds)) /
            static_cast<double>(record.reportedAt - then.reportedAt),
        1.0);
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
      jobs.push_back({record, ownerOfProcess(process), programOf(record),
                      os::residentMemory(process).anonymousBytes, Clock::now(),
                      os::diskTraffic(process)});
  return jobs;
}

} // namespace pagehint
