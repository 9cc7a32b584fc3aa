#pragma once

#include <nlohmann/json.hpp>

namespace pagehint {

/// The statistics that a command's processes have left in the folder of `pagehint run`. For one
/// that is running, or that did not exit normally, they are the last that it gave.
struct ProcessReports {
  explicit ProcessReports(const std::string &folder);

  /// The data on which a process has thrashed longest, in words, or on which this one has.
  std::optional<std::string> thrashedData(std::optional<int> process = {}) const;

  std::vector<nlohmann::json> statistics;
  size_t finalCount = 0; ///< Of processes that exited normally.
};

} // namespace pagehint
