#pragma once

#include "budget/peer_group.h"
#include "config/environment.h"

namespace pagehint {

/// What MPI's launcher and Slurm have told this process. Their variables are not the user's
/// mistakes, so one that makes no sense is ignored.
struct Launch {
  std::optional<uint64_t> rank;
  uint64_t ranks = 1;
  uint64_t ranksOnNode = 1;
  std::optional<JobLimit> jobLimit;
  /// The folders that may be on the node's own disk, the likeliest first.
  std::vector<std::string> scratchFolders;

  static Launch from(const Environment &environment);
};

} // namespace pagehint
