#pragma once

#include "fingerprint/experiments.h"
#include "support/units.h"

#include <stdexcept>

namespace pagehint {

inline constexpr size_t UsualFingerprintLimit = 48 * MiB;

/// This node allows none.
struct NoFingerprint : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct LiveObservations {
  Observations observations;
  size_t cacheBytes = 0;
  std::string probe;
};

/// Experiments on the kernel's page cache, from a process in a cgroup of its own. `probing` is
/// auto, mincore or timing. Progress goes to standard error, and failures are thrown.
LiveObservations observePageCache(const std::string &scratchFolder, size_t limitBytes,
                                  const std::string &probing);

} // namespace pagehint
