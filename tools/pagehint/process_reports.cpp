#include "pagehint/process_reports.h"

#include "config/statistics.h"
#include "os/files.h"
#include "pagehint/cost_tables.h"

#include <filesystem>

namespace pagehint {

ProcessReports::ProcessReports(const std::string &folder) {
  for (const std::string &name : os::listFolder(folder)) {
    const std::filesystem::path path = std::filesystem::path(folder) / name;
    const bool isFinal = name.ends_with(FinalReport);
    if (!isFinal && (!name.ends_with(InterimReport) ||
                     exists(std::filesystem::path(path).replace_extension(FinalReport))))
      continue;
    if (auto one = nlohmann::json::parse(os::readFile(path).value_or(""), nullptr, false);
        one.is_object()) {
      statistics.push_back(std::move(one));
      finalCount += isFinal ? 1 : 0;
    }
  }
}

std::optional<std::string> ProcessReports::thrashedData(std::optional<int> process) const {
  nlohmann::json longest;
  for (const nlohmann::json &one : statistics)
    if (const auto thrashing = one.value("thrashing", nlohmann::json());
        thrashing.is_object() && (!process || one.value("pid", 0) == *process) &&
        (longest.is_null() || thrashing.at("seconds") > longest.at("seconds")))
      longest = thrashing;
  if (longest.is_null())
    return std::nullopt;
  return CostTables::describeArray(longest.at("array"));
}

} // namespace pagehint
