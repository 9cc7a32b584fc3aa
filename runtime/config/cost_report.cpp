#include "config/cost_report.h"

#include "os/code_places.h"
#include "os/files.h"
#include "support/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <functional>
#include <pagehint/pagehint.h>

namespace pagehint {
namespace {

/// The rows of a table, as `describe` writes them, for the entries that cost most.
template <typename Table, typename Cost, typename Describe>
void addDearest(const Table &table, Cost cost, Describe describe, std::vector<std::string> &rows) {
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

std::string describeArray(const std::string &name, const Costs::OfArray &array) {
  return fmt::format(R"({{"{}": {}, "bytes": {}, "hinted_bytes": {}, "predicted_bytes": {}, )"
                     R"("faulted_bytes": {}}})",
                     name.ends_with('\n') ? "callers" : "file", inQuotes(name), array.bytes,
                     array.hintedBytes, array.predictedBytes, array.faultedBytes);
}

std::string describeCode(const char *key, const std::string &place, const Costs::OfCode &code) {
  return fmt::format(R"({{"{}": {}, "hinted_bytes": {}, "hinted_stall_seconds": {:.3f}, )"
                     R"("unhinted_stall_seconds": {:.3f}}})",
                     key, inQuotes(place), code.hintedBytes, inSeconds(code.hintedStall),
                     inSeconds(code.unhintedStall));
}

} // namespace

std::string costsAsJson(const Costs &costs) {
  std::vector<std::string> arrays;
  addDearest(costs.arrays, std::mem_fn(&Costs::OfArray::fetchedBytes), describeArray, arrays);

  const os::Descriptor memory = costs.tags.empty() ? os::Descriptor() : os::openOwnMemory();
  std::vector<std::string> lines;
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
      [](uintptr_t address, const Costs::OfCode &code) {
        return describeCode("instruction", os::placeOfCode(address), code);
      },
      lines);
  return fmt::format(",\n  \"arrays\": [{}],\n  \"lines\": [{}]", fmt::join(arrays, ",\n    "),
                     fmt::join(lines, ",\n    "));
}

std::string chainEndsAsJson(const ChainEnds &ends) {
  std::vector<std::string> rows;
  addDearest(
      ends.counts, std::identity(),
      [](const auto &key, uint64_t count) {
        return fmt::format(R"({{"callers": {}, "reason": {}, "count": {}}})", inQuotes(key.first),
                           inQuotes(key.second), count);
      },
      rows);
  return fmt::format(",\n  \"chain_ends\": [{}]", fmt::join(rows, ",\n    "));
}

} // namespace pagehint
