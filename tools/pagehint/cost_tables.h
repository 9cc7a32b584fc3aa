#pragma once

#include <nlohmann/json.hpp>
#include <optional>

namespace pagehint {

/// The arrays and source lines that cost a job most, over all its processes, the dearest first.
struct CostTables {
  struct Array {
    std::string name;
    uint64_t bytes = 0;
    uint64_t hintedBytes = 0;
    uint64_t predictedBytes = 0;
    uint64_t faultedBytes = 0;

    uint64_t fetchedBytes() const { return hintedBytes + predictedBytes + faultedBytes; }
  };

  struct Line {
    std::string name;
    uint64_t hintedBytes = 0;
    double hintedStall = 0;
    double unhintedStall = 0;

    double stallSeconds() const { return hintedStall + unhintedStall; }
    bool isHinted() const { return hintedStall >= unhintedStall; }
  };

  struct ChainEnd {
    std::string line;
    std::string reason;
    uint64_t count = 0;
  };

  /// Takes the statistics of each process.
  explicit CostTables(const std::vector<nlohmann::json> &processes);

  /// Names one row of a process's arrays, for use in a sentence.
  static std::string describeArray(const nlohmann::json &row);

  nlohmann::ordered_json arraysAsJson() const;
  nlohmann::ordered_json linesAsJson() const;

  std::vector<Array> arrays;
  std::vector<Line> lines;
  /// Where chains of nests ended most often.
  std::optional<ChainEnd> chainEnd;
};

} // namespace pagehint
