#include "pagehint/cost_tables.h"

#include "report/source_lines.h"

namespace pagehint {
namespace {

std::vector<nlohmann::json> rowsOf(const std::vector<nlohmann::json> &processes,
                                   const char *table) {
  std::vector<nlohmann::json> rows;
  for (const nlohmann::json &process : processes)
    for (const nlohmann::json &row : process.value(table, nlohmann::json::array()))
      rows.push_back(row);
  return rows;
}

uint64_t bytesIn(const nlohmann::json &row, const char *field) {
  return row.value(field, uint64_t{0});
}

std::string nameOfArray(const nlohmann::json &row, const SourceLines &source) {
  const std::string callers = row.value("callers", "");
  const std::string name = callers.empty() ? row.value("file", "") : source.ofAllocation(callers);
  return name.empty() ? "static data, stacks, mappings and small allocations" : name;
}

std::optional<CostTables::ChainEnd> commonestEnd(const std::vector<nlohmann::json> &rows,
                                                 const SourceLines &source) {
  std::map<std::pair<std::string, std::string>, uint64_t> counts;
  for (const nlohmann::json &row : rows)
    counts[{source.of(row.value("callers", "")), row.value("reason", "")}] += bytesIn(row, "count");
  const auto most =
      std::ranges::max_element(counts, {}, [](const auto &one) { return one.second; });
  if (most == counts.end())
    return std::nullopt;
  return CostTables::ChainEnd{most->first.first, most->first.second, most->second};
}

} // namespace

CostTables::CostTables(const std::vector<nlohmann::json> &processes) {
  const std::vector<nlohmann::json> arrayRows = rowsOf(processes, "arrays");
  const std::vector<nlohmann::json> lineRows = rowsOf(processes, "lines");
  const std::vector<nlohmann::json> endRows = rowsOf(processes, "chain_ends");
  std::string places;
  for (const nlohmann::json &row : endRows)
    places += row.value("callers", "");
  for (const nlohmann::json &row : arrayRows)
    places += row.value("callers", "");
  for (const nlohmann::json &row : lineRows)
    places += row.value("instruction", "") + "\n";
  const SourceLines source(places);

  std::map<std::string, Array> arraysByName;
  for (const nlohmann::json &row : arrayRows) {
    const std::string name = nameOfArray(row, source);
    Array &array = arraysByName[name];
    array.name = name;
    array.bytes = std::max(array.bytes, bytesIn(row, "bytes"));
    array.hintedBytes += bytesIn(row, "hinted_bytes");
    array.predictedBytes += bytesIn(row, "predicted_bytes");
    array.faultedBytes += bytesIn(row, "faulted_bytes");
  }
  for (const auto &[name, array] : arraysByName)
    arrays.push_back(array);
  std::ranges::sort(arrays, std::greater(), &Array::fetchedBytes);

  std::map<std::string, Line> linesByName;
  for (const nlohmann::json &row : lineRows) {
    const std::string name = row.contains("source") ? withoutFolders(row.value("source", ""))
                                                    : source.of(row.value("instruction", ""));
    Line &line = linesByName[name];
    line.name = name.empty() ? "elsewhere" : name;
    line.hintedBytes += bytesIn(row, "hinted_bytes");
    line.hintedStall += row.value("hinted_stall_seconds", 0.0);
    line.unhintedStall += row.value("unhinted_stall_seconds", 0.0);
  }
  for (const auto &[name, line] : linesByName)
    if (line.hintedBytes > 0 || line.stallSeconds() >= 0.005)
      lines.push_back(line);
  std::ranges::sort(lines, std::greater(), [](const Line &line) {
    return std::pair(line.stallSeconds(), line.hintedBytes);
  });
  chainEnd = commonestEnd(endRows, source);
}

std::string CostTables::describeArray(const nlohmann::json &row) {
  return (row.contains("callers") ? "memory allocated by " : "") +
         nameOfArray(row, SourceLines(row.value("callers", "")));
}

nlohmann::ordered_json CostTables::arraysAsJson() const {
  nlohmann::ordered_json rows = nlohmann::ordered_json::array();
  for (const Array &array : arrays)
    rows.push_back({{"name", array.name},
                    {"bytes", array.bytes},
                    {"hinted_bytes", array.hintedBytes},
                    {"predicted_bytes", array.predictedBytes},
                    {"faulted_bytes", array.faultedBytes}});
  return rows;
}

nlohmann::ordered_json CostTables::linesAsJson() const {
  nlohmann::ordered_json rows = nlohmann::ordered_json::array();
  for (const Line &line : lines)
    rows.push_back({{"name", line.name},
                    {"hinted", line.isHinted()},
                    {"stall_seconds", line.stallSeconds()},
                    {"hinted_bytes", line.hintedBytes}});
  return rows;
}

} // namespace pagehint
