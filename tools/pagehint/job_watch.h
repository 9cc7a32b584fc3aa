#pragma once

#include "node/running_jobs.h"
#include "pagehint/unpaged_programs.h"
#include "process/child_cgroup.h"
#include "process/status_line.h"

namespace pagehint {

/// Follows a command and all that it starts, and says how they fare: on a terminal in a line that
/// is kept up to date, and elsewhere in one message if they thrash.
class JobWatch {
public:
  struct Setup {
    size_t limitBytes = 0;
    const ChildCgroup *cgroup = nullptr;
    std::string reportFolder;
    std::string peerTablePath;
    std::string explainedProgram; ///< See UnpagedPrograms.
    bool showsStatus = false;
  };

  explicit JobWatch(const Setup &setup)
      : setup_(setup), unpaged_(setup.limitBytes, setup.explainedProgram) {}

  /// Returns how long the next look can wait.
  Duration look(int root);

  /// Removes the line. The kernel counts only processes that were waited for, and a shell that is
  /// stopped waits for none, so this raises `counted` to what has been seen.
  os::ProcessUsage finish(const os::ProcessUsage &counted);

private:
  void review(const std::vector<int> &tree);
  std::string status(const std::vector<int> &tree, const std::vector<RunningJob> &jobs) const;

  const Setup setup_;
  UnpagedPrograms unpaged_;
  StatusLine line_;
  os::ProcessUsage usage_;
  // These are from the last review.
  Time reviewedAt_ = Clock::now();
  os::ProcessUsage earlierUsage_;
  std::vector<RunningJob> earlierJobs_;
  std::optional<std::string> thrashedData_;
};

} // namespace pagehint
