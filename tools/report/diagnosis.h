// The one answer to why a run that paged was slow.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace pagehint {

/// A stretch of time in which a job did little but page.
struct ThrashingEvidence {
  double seconds = 0;
  uint64_t limitBytes = 0;
  uint64_t missingBytes = 0;

  /// Processes share one limit, so what they lack adds up.
  ThrashingEvidence with(const ThrashingEvidence &other) const;
  /// The limit that would have held all the data in use, with a margin.
  uint64_t neededBytes() const;
  /// What to say of a job that is still running, after its name.
  std::string verdict(std::string_view data) const;
};

/// Of all a job's processes together.
struct RunEvidence {
  double elapsedSeconds = 0;
  double stallSeconds = 0;
  double systemSeconds = 0;
  uint64_t limitBytes = 0;
  uint64_t unpageableBytes = 0;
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
  bool ranOutOfMemory = false;
  bool isRecompiled = false;
  /// The line that waits most has debug information, so the user probably has its source.
  bool hasSource = false;
  bool hasLargeFolios = true;
  std::optional<ThrashingEvidence> thrashing;
  std::string thrashedData;
};

struct Diagnosis {
  static Diagnosis of(const RunEvidence &run);

  const char *name; ///< For programs to read; docs/statistics.md lists them.
  std::string cause;
  std::string remedy;
};

} // namespace pagehint
