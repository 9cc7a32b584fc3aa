#pragma once

#include "model/request.h"
#include "support/range_map.h"
#include "support/units.h"

#include <map>
#include <string>

namespace pagehint {

/// Which arrays and which code the traffic and the stall are due to. It decides nothing.
class Costs {
public:
  struct OfArray {
    size_t bytes = 0; ///< The most that one allocation has had.
    uint64_t hintedBytes = 0;
    uint64_t predictedBytes = 0;
    uint64_t faultedBytes = 0;

    uint64_t fetchedBytes() const { return hintedBytes + predictedBytes + faultedBytes; }
  };

  struct OfCode {
    uint64_t hintedBytes = 0;
    Duration hintedStall{};
    Duration unhintedStall{};
  };

  /// Ranges that have one name count as one array. An empty name stands for all the rest.
  void name(AddressRange range, const std::string &name) {
    arrayAt_.erase(range);
    if (name.empty() || (arrays.size() >= MostEntries && !arrays.contains(name)))
      return;
    OfArray &array = arrays[name];
    array.bytes = std::max(array.bytes, range.size());
    arrayAt_.assign(range, &array);
  }

  OfArray &ofArray(AddressRange block) {
    const auto *named = arrayAt_.find(block);
    return named != nullptr ? *named->value : arrays[""];
  }
  OfCode &ofTag(Tag tag) { return entryIn(tags, tag); }
  OfCode &ofInstruction(uintptr_t address) { return entryIn(instructions, address); }

  std::map<std::string, OfArray> arrays;
  std::map<uintptr_t, OfCode> tags;
  std::map<uintptr_t, OfCode> instructions;

private:
  /// A program that hints by hand may make up a new tag every time.
  static constexpr size_t MostEntries = 1024;

  static OfCode &entryIn(std::map<uintptr_t, OfCode> &table, uintptr_t key) {
    return table[table.size() < MostEntries || table.contains(key) ? key : 0];
  }

  RangeMap<OfArray *> arrayAt_;
};

/// How often chains of nests have ended, by the calls that led there and the reason.
struct ChainEnds {
  void add(const std::string &callers, const char *reason) {
    constexpr size_t MostEntries = 256;
    const std::pair<std::string, std::string> key(callers, reason);
    if (counts.size() < MostEntries || counts.contains(key))
      ++counts[key];
  }

  std::map<std::pair<std::string, std::string>, uint64_t> counts;
};

} // namespace pagehint
