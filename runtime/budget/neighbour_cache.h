#pragma once

#include "budget/budget.h"

#include <optional>

namespace pagehint {

/// Estimates the page cache that other processes use without mapping it, through read and write.
///
/// The kernel tells only how much of all the cache is active. That may include this process's own,
/// and what nobody has used for a long time, since pages age only under pressure.
class NeighbourCache {
public:
  /// `ownBytes` is the paged data that this process knows to be resident.
  size_t update(const PageCache &cache, size_t ownBytes, Time now);

private:
  /// Others' cache that is taken to be unused. Null before the first measurement.
  std::optional<size_t> staleBytes_;
  size_t workingBytes_ = 0;
  size_t lastForeignBytes_ = 0;
  /// A working set that shows no growth is believed until its lease ends. If it was still in use,
  /// it is read back, and gets a longer one.
  size_t leasedBytes_ = 0;
  Duration lease_ = std::chrono::seconds(30);
  Time leaseStart_;
};

} // namespace pagehint
