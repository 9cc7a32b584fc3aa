#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pagehint {

/// What one policy did in a memory of one size.
struct ReplayResult {
  std::string policy;
  size_t frames = 0;
  std::vector<uint64_t> missesByTrace;
  uint64_t switches = 0;
  uint64_t victimsRefused = 0;
  bool isRevoked = false;
  std::optional<double> seconds; ///< Only in real memory.
};

struct ReplayResults {
  std::vector<std::string> traces;
  std::vector<uint64_t> referencesByTrace;
  size_t pageBytes = 0;
  std::vector<ReplayResult> results;

  void printAsTable() const;
  void printAsJson() const;
};

} // namespace pagehint
