#pragma once

#include "support/units.h"

namespace pagehint::sim {

/// The hardware and the kernel that are simulated. The defaults are those of a fast SSD.
struct Machine {
  Duration latency = std::chrono::microseconds(100);
  double readBytesPerSecond = 7e9;
  double writeBytesPerSecond = 5e9;
  /// The requests that the disk works on at once. Their latencies overlap, and their data does not.
  size_t queueDepth = 32;

  /// The unit in which the page cache reads and dirties whole blocks: a huge page, or a small one.
  size_t folioBytes = HugePageBytes;
  /// The processor time that the kernel takes to bring in or write out one folio, of either size.
  Duration timePerFolio = std::chrono::nanoseconds(2500);
  /// The kernel writes back the oldest dirty data once there is more than this share of the limit.
  /// cgroup v2 has 0.1.
  double dirtyRatio = 1;

  /// The same machine, with all its I/O taking `factor` times as long.
  Machine slowedBy(double factor) const {
    Machine slower = *this;
    slower.latency = std::chrono::duration_cast<Duration>(latency * factor);
    slower.timePerFolio = std::chrono::duration_cast<Duration>(timePerFolio * factor);
    slower.readBytesPerSecond /= factor;
    slower.writeBytesPerSecond /= factor;
    return slower;
  }
};

} // namespace pagehint::sim
