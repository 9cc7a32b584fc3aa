#pragma once

#include "os/process_usage.h"
#include "report/diagnosis.h"
#include "support/job_record.h"

#include <string>
#include <vector>

namespace pagehint {

/// A process that has the runtime, at one moment.
struct RunningJob {
  JobRecord record;
  std::string user;
  std::string program; ///< Safe to print.
  size_t anonymousBytes = 0;
  Time seenAt;
  std::optional<os::DiskTraffic> traffic;

  /// Since an earlier look at the same process. Null where the kernel does not say.
  struct Rates {
    std::optional<double> readBytesPerSecond;
    std::optional<double> writtenBytesPerSecond;
    std::optional<double> stallShare; ///< Of the time, spent waiting for paging.
  };

  Rates ratesSince(const std::vector<RunningJob> &earlier) const;
  std::optional<ThrashingEvidence> thrashing() const;
};

/// A name that another user chose must not command the terminal.
std::string printable(std::string text);

/// The user's own in the order of their ids, or everybody's for root. A peer table that is named is
/// the only one that is read.
std::vector<RunningJob> runningJobs(const std::string &peerTablePath);

} // namespace pagehint
