#include "config/statistics.h"

#include "config/cost_report.h"
#include "support/text.h"

#include <fmt/core.h>

namespace pagehint {

// Numbers and words in a few lists do not justify a JSON library in every user's process.
std::string toJson(const Statistics &statistics) {
  std::string json = fmt::format("{{\n  \"version\": {}", StatisticsVersion);
  const auto value = [&](const char *name, auto content) {
    json += fmt::format(",\n  \"{}\": {}", name, content);
  };
  const auto word = [&](const char *name, std::string_view text) { value(name, inQuotes(text)); };
  value("pid", statistics.processId);
  word("host", statistics.host);
  word("program", statistics.program);
  value("rank", statistics.rank ? std::to_string(*statistics.rank) : "null");
  word("mode", nameOf(statistics.mode));
  word("policy", statistics.policy);
  value("paging", statistics.paging);
  word("io", statistics.ioMethod);
  word("residency_source", statistics.residencySource);
  word("budget_source", statistics.budgetSource);
  word("limit_source", statistics.limitSource);
  word("node_profile", statistics.nodeProfile);
  word("mirror_policy", statistics.shadowPolicy);
  value("peak_peers", statistics.peakPeers);
  value("limit_bytes", statistics.limitBytes);
  value("budget_bytes", statistics.budgetBytes);
  value("block_bytes", statistics.blockBytes);
  value("peak_resident_bytes", statistics.peakResidentBytes);
  value("peak_dirty_bytes", statistics.peakDirtyBytes);
  value("peak_scratch_bytes", statistics.peakScratchBytes);
  value("peak_unpageable_bytes", statistics.peakOrdinaryBytes);
  value("peak_process_bytes", statistics.peakProcessBytes);
  value("read_bytes", statistics.readBytes);
  value("written_bytes", statistics.writtenBytes);
  value("elapsed_seconds", fmt::format("{:.3f}", statistics.elapsedSeconds));
  value("stall_seconds", fmt::format("{:.3f}", statistics.stallSeconds));
#define COUNTER(name, key) value(key, statistics.counters[Counter::name]);
#include "support/counters.def"
#undef COUNTER
  return json + costsAsJson(statistics.costs) + chainEndsAsJson(statistics.chainEnds) + "\n}\n";
}

std::string expandPath(std::string_view pattern, int processId, const Launch &launch) {
  std::string path;
  while (!pattern.empty()) {
    size_t consumed = 2;
    if (pattern.starts_with("%p")) {
      path += std::to_string(processId);
    } else if (pattern.starts_with("%r")) {
      path += std::to_string(launch.rank.value_or(0));
    } else {
      path += pattern.front();
      consumed = pattern.starts_with("%%") ? 2 : 1;
    }
    pattern.remove_prefix(consumed);
  }
  return path;
}

std::string statisticsPathFor(std::string_view pattern, int processId, const Launch &launch) {
  std::string path = expandPath(pattern, processId, launch);
  const bool isShared = expandPath(pattern, 1, {.rank = 1}) == expandPath(pattern, 2, {.rank = 2});
  if (!isShared || !launch.rank || launch.ranks < 2 || path.starts_with("/dev/"))
    return path;
  const size_t dot = path.rfind('.');
  const bool hasExtension = dot != std::string::npos && dot > path.rfind('/') + 1;
  return path.insert(hasExtension ? dot : path.size(), fmt::format(".{}", *launch.rank));
}

} // namespace pagehint
