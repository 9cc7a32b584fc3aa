#pragma once

#include "config/node_profile.h"
#include "node/checkup.h"

namespace pagehint {

/// One line of `pagehint doctor`.
struct Finding {
  enum class Grade : uint8_t { Fine, Improvable, Fatal };

  std::string topic;
  std::string fact;
  Grade grade = Grade::Fine;
  std::string advice; ///< Empty if it is fine.
};

std::vector<Finding> findingsOf(const Checkup &checkup, const std::string &scratchFolder,
                                const Result<FoundProfile> &profile, const std::string &kernel);

} // namespace pagehint
