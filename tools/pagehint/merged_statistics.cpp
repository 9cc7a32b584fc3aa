#include "pagehint/merged_statistics.h"

#include "config/statistics.h"
#include "report/html.h"

#include <filesystem>
#include <fmt/core.h>
#include <fstream>

namespace pagehint {
namespace {

using Fields = nlohmann::ordered_json;

Fields readStatistics(const std::string &path) {
  const std::optional<std::string> text = os::readFile(path);
  if (!text)
    throw std::runtime_error(fmt::format("cannot read '{}': {}", path, os::describeError(errno)));
  const auto refusal = [&](std::string_view cause) {
    return std::runtime_error(
        fmt::format("'{}' is not a whole PAGEHINT_STATS file: {}", path, cause));
  };
  if (trim(*text).empty())
    throw refusal("it is empty");
  Fields fields;
  try {
    fields = Fields::parse(*text);
  } catch (const Fields::exception &error) {
    const std::string_view message = error.what();
    throw refusal(message.substr(message.find(' ') + 1)); // Past the library's error code.
  }
  for (const char *name : {"version", "pid"})
    if (!fields.is_object() || !fields[name].is_number_unsigned())
      throw refusal(fmt::format("it has no number called '{}'", name));
  if (fields["version"] > StatisticsVersion)
    throw std::runtime_error(
        fmt::format("'{}' is of version {}, and this pagehint reads up to {}; upgrade it", path,
                    fields["version"].dump(), StatisticsVersion));
  return fields;
}

Fields fieldOf(const Fields &fields, const char *name) { return fields.value(name, Fields()); }

/// Ranks run side by side under one limit, so these do not add up.
bool isTakenAtMost(const std::string &name) {
  return name.ends_with("_seconds") || name == "limit_bytes" || name == "block_bytes" ||
         name == "peak_peers";
}

std::string cellOf(const Fields &fields, std::string_view name) {
  const Fields value = fieldOf(fields, std::string(name).c_str());
  if (value.is_number_unsigned() && name.ends_with("_bytes"))
    return formatBytes(value);
  if (value.is_number() && name.ends_with("_seconds"))
    return fmt::format("{:.2f} s", value.get<double>());
  if (!value.is_string())
    return value.is_null() ? "-" : value.dump();
  std::string text = value;
  std::ranges::replace_if(text, [](unsigned char letter) { return letter < ' '; }, '?');
  return text;
}

} // namespace

bool MergedStatistics::isOneOfThem(const std::string &path) {
  // A trace may come through a pipe, from which nothing must be taken.
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
    return false;
  std::string head(64, ' ');
  std::ifstream(path, std::ios::binary).read(head.data(), std::ssize(head));
  const auto first = std::ranges::find_if(head, [](uint8_t byte) { return isgraph(byte) != 0; });
  return first != head.end() && *first == '{';
}

MergedStatistics::MergedStatistics(const std::vector<std::string> &paths) {
  // A file that is named twice counts once.
  std::map<std::tuple<Fields, Fields, Fields, Fields>, Fields> ordered;
  for (const std::string &path : paths) {
    const Fields fields = readStatistics(path);
    ordered[{fieldOf(fields, "rank"), fieldOf(fields, "host"), fields["pid"], fields.dump()}] =
        fields;
  }
  uint64_t nextRank = 0;
  for (const auto &[key, fields] : ordered) {
    processes_.push_back(fields);
    if (const Fields &rank = std::get<0>(key); rank.is_number_unsigned()) {
      if (rank > nextRank && ordered.size() > 1)
        os::report(fmt::format("there are no statistics of {}; a rank that is killed writes none",
                               rank == nextRank + 1 ? fmt::format("rank {}", nextRank)
                                                    : fmt::format("ranks {} to {}", nextRank,
                                                                  rank.get<uint64_t>() - 1)));
      nextRank = rank.get<uint64_t>() + 1;
    }
    for (const auto &[name, value] : fields.items()) {
      if (!(isTakenAtMost(name) ? value.is_number() : value.is_number_unsigned()) ||
          name == "version" || name == "pid" || name == "rank")
        continue;
      const Fields before = total_.value(name, Fields(0U));
      total_[name] = isTakenAtMost(name) ? std::max(before, value)
                                         : Fields(before.get<uint64_t>() + value.get<uint64_t>());
    }
  }
}

std::vector<std::vector<std::string>> MergedStatistics::rows() const {
  constexpr std::array<std::pair<const char *, const char *>, 9> Columns{
      {{"rank", "rank"},
       {"host", "host"},
       {"pid", "pid"},
       {"time", "elapsed_seconds"},
       {"stall", "stall_seconds"},
       {"scratch", "peak_scratch_bytes"},
       {"resident", "peak_resident_bytes"},
       {"read", "read_bytes"},
       {"written", "written_bytes"}}};
  std::vector<std::vector<std::string>> rows(processes_.size() + 2);
  for (const auto &[heading, name] : Columns) {
    rows.front().emplace_back(heading);
    for (size_t index = 0; index < processes_.size(); ++index)
      rows[index + 1].push_back(cellOf(processes_[index], name));
    rows.back().push_back(cellOf(total_, name));
  }
  rows.back().front() = "all";
  return rows;
}

std::string MergedStatistics::text() const {
  const std::vector<std::vector<std::string>> cells = rows();
  std::vector<size_t> widths(cells.front().size());
  for (const std::vector<std::string> &row : cells)
    for (size_t column = 0; column < row.size(); ++column)
      widths[column] = std::max(widths[column], row[column].size());
  std::string text;
  for (const std::vector<std::string> &row : cells)
    for (size_t column = 0; column < row.size(); ++column)
      text += fmt::format("{:>{}}{}", row[column], widths[column],
                          column + 1 < row.size() ? "  " : "\n");
  return text;
}

std::string MergedStatistics::page() const {
  std::vector<std::vector<std::string>> byProcess = rows();
  for (std::vector<std::string> &row : byProcess)
    std::ranges::transform(row, row.begin(), escapeHtml);
  std::vector<std::vector<std::string>> counters{{"field", "all"}};
  for (const auto &[name, value] : total_.items())
    counters.push_back({escapeHtml(name), escapeHtml(cellOf(total_, name))});
  return headOf(cellOf(processes_.front(), "program"),
                fmt::format("The statistics of {} processes", processes_.size())) +
         sectionOf("processes", "By process", "Times for all are the longest.",
                   tableOf(byProcess, SIZE_MAX)) +
         sectionOf("counters", "Every counter",
                   "Peaks are added up, though they need not have come together.",
                   tableOf(counters, SIZE_MAX));
}

} // namespace pagehint
