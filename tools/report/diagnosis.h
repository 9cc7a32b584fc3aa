// The one answer to why a run that paged was slow.
#pragma once

#include <cstdint>
#include <string>

namespace pagehint {

/// Of all a job's processes together.
struct RunEvidence {
  double elapsedSeconds = 0;
  double stallSeconds = 0;
  uint64_t limitBytes = 0;
  uint64_t unpageableBytes = 0;
  uint64_t hints = 0;
  uint64_t hintedBytes = 0;
  uint64_t predictedBytes = 0;
  uint64_t faultedBytes = 0;
  /// Released, evicted, and then wanted again at once.
  uint64_t refetchedBytes = 0;
  uint64_t readBytes = 0;
  uint64_t scratchBytes = 0;
  /// Calls of BLAS or LAPACK that did not fit, and that tiles would have given other bits.
  uint64_t callsLeftWhole = 0;
  bool usesHints = true; ///< PAGEHINT_MODE has not turned them off.
};

struct Diagnosis {
  static Diagnosis of(const RunEvidence &run);

  const char *name; ///< For programs to read; docs/statistics.md lists them.
  std::string cause;
  std::string remedy;
};

} // namespace pagehint
