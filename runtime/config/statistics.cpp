#include "config/statistics.h"

#include "os/files.h"

#include <fmt/core.h>
#include <pagehint/pagehint.h>

// Streams would be set up in every user's process.
#define JSON_NO_IO
#include <nlohmann/json.hpp>

namespace pagehint {
namespace {

using Json = nlohmann::ordered_json;

template <typename T>
Json orNull(const std::optional<T> &value) {
  return value ? Json(*value) : Json();
}

/// Adds a row, as `describe` writes it, for each of the entries that cost most.
template <typename Table, typename Cost, typename Describe>
void addDearest(const Table &table, Cost cost, Describe describe, Json &rows) {
  constexpr size_t MostRows = 32;
  std::vector<const typename Table::value_type *> entries;
  for (const auto &entry : table)
    if (cost(entry.second) > 0)
      entries.push_back(&entry);
  std::ranges::sort(entries, std::greater(), [&](const auto *one) { return cost(one->second); });
  entries.resize(std::min(entries.size(), MostRows));
  for (const auto *entry : entries)
    rows.push_back(describe(entry->first, entry->second));
}

Json describeArray(const std::string &name, const Costs::OfArray &array) {
  return {{name.ends_with('\n') ? "callers" : "file", name},
          {"bytes", array.bytes},
          {"hinted_bytes", array.hintedBytes},
          {"predicted_bytes", array.predictedBytes},
          {"faulted_bytes", array.faultedBytes}};
}

Json describeCode(const char *key, const std::string &place, const Costs::OfCode &code) {
  return {{key, place},
          {"hinted_bytes", code.hintedBytes},
          {"hinted_stall_seconds", inSeconds(code.hintedStall)},
          {"unhinted_stall_seconds", inSeconds(code.unhintedStall)}};
}

Json describeChainEnd(const std::pair<std::string, std::string> &end, uint64_t count) {
  return {{"callers", end.first}, {"reason", end.second}, {"count", count}};
}

Json describeThrashing(const Thrashing &thrashing, const Costs &costs) {
  const auto array = costs.arrays.find(thrashing.array);
  return {{"seconds", inSeconds(thrashing.length)},
          {"over", thrashing.isOver},
          {"missing_bytes", thrashing.missingBytes},
          {"array", describeArray(thrashing.array,
                                  array != costs.arrays.end() ? array->second : Costs::OfArray())}};
}

Json linesOf(const Costs &costs, const os::CodePlaces &places) {
  const os::Descriptor memory = costs.tags.empty() ? os::Descriptor() : os::openOwnMemory();
  Json lines = Json::array();
  addDearest(
      costs.tags, std::mem_fn(&Costs::OfCode::hintedBytes),
      [&](Tag tag, const Costs::OfCode &code) {
        return describeCode(
            "source", tag != PAGEHINT_NO_TAG ? os::placeOfTag(memory.number(), tag) : "", code);
      },
      lines);
  addDearest(
      costs.instructions,
      [](const Costs::OfCode &code) { return (code.hintedStall + code.unhintedStall).count(); },
      [&](uintptr_t address, const Costs::OfCode &code) {
        return describeCode("instruction", places.of(address), code);
      },
      lines);
  return lines;
}

} // namespace

std::string toJson(const Statistics &statistics) {
  const Costs &costs = statistics.costs;
  Json json{{"version", StatisticsVersion},
            {"pid", statistics.processId},
            {"host", statistics.host},
            {"program", statistics.program},
            {"rank", orNull(statistics.rank)},
            {"recompiled", statistics.isRecompiled},
            {"mode", nameOf(statistics.mode)},
            {"policy", statistics.policy},
            {"paging", statistics.paging},
            {"io", statistics.ioMethod},
            {"residency_source", statistics.residencySource},
            {"budget_source", statistics.budgetSource},
            {"limit_source", statistics.limitSource},
            {"node_profile", statistics.nodeProfile},
            {"mirror_policy", statistics.shadowPolicy},
            {"peak_peers", statistics.peakPeers},
            {"limit_bytes", statistics.limitBytes},
            {"budget_bytes", statistics.budgetBytes},
            {"block_bytes", statistics.blockBytes},
            {"peak_resident_bytes", statistics.peakResidentBytes},
            {"peak_dirty_bytes", statistics.peakDirtyBytes},
            {"peak_scratch_bytes", statistics.peakScratchBytes},
            {"peak_unpageable_bytes", statistics.peakOrdinaryBytes},
            {"peak_process_bytes", statistics.peakProcessBytes},
            {"read_bytes", statistics.readBytes},
            {"written_bytes", statistics.writtenBytes},
            {"elapsed_seconds", statistics.elapsedSeconds},
            {"stall_seconds", statistics.stallSeconds},
            {"paging_stall_seconds", orNull(statistics.pagingStallSeconds)}};
#define COUNTER(name, key) json[key] = statistics.counters[Counter::name];
#include "support/counters.def"
#undef COUNTER
  json["thrashing"] =
      statistics.thrashing ? describeThrashing(*statistics.thrashing, costs) : Json();
  addDearest(costs.arrays, std::mem_fn(&Costs::OfArray::fetchedBytes), describeArray,
             json["arrays"] = Json::array());
  json["lines"] = linesOf(costs, statistics.places);
  addDearest(statistics.chainEnds.counts, std::identity(), describeChainEnd,
             json["chain_ends"] = Json::array());
  // A file's name need not be UTF-8, and JSON must.
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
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
