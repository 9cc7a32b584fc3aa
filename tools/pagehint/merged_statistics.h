#pragma once

#include <nlohmann/json.hpp>

namespace pagehint {

/// The PAGEHINT_STATS files of a job's processes, taken together.
class MergedStatistics {
public:
  /// Tells such a file from a trace.
  static bool isOneOfThem(const std::string &path);

  /// A bad file is thrown, and a missing rank is reported.
  explicit MergedStatistics(const std::vector<std::string> &paths);

  const nlohmann::ordered_json &processes() const { return processes_; }
  const nlohmann::ordered_json &total() const { return total_; }

  std::string text() const;
  std::string page() const;

private:
  std::vector<std::vector<std::string>> rows() const;

  nlohmann::ordered_json processes_ = nlohmann::ordered_json::array();
  nlohmann::ordered_json total_ = nlohmann::ordered_json::object();
};

} // namespace pagehint
