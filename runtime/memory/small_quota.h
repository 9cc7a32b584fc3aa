#pragma once

#include "support/units.h"

#include <atomic>

namespace pagehint {

/// How much ordinary memory small allocations have, and how much they may. Any thread may use it.
class SmallQuota {
public:
  size_t takenBytes() const { return std::max<ptrdiff_t>(taken_.load(Relaxed), 0); }
  void take(ptrdiff_t bytes) {
    taken_.fetch_add(bytes, Relaxed);
    // What is freed may stay resident, so using the room again needs a new measurement.
    if (bytes < 0)
      limitRoom(MiB);
  }

  bool hasRoom() const { return takenBytes() < allowed_.load(Relaxed); }
  /// Whether more has been refused, and nothing has changed since.
  bool isFinal() const { return isFinal_.load(Relaxed); }

  void allow(size_t moreBytes) { allowed_.store(takenBytes() + moreBytes, Relaxed); }
  void refuse() { isFinal_.store(true, Relaxed); }
  /// Takes back all but `moreBytes` of the room, and lets more be asked for.
  void review(size_t moreBytes) {
    limitRoom(moreBytes);
    isFinal_.store(false, Relaxed);
  }

private:
  void limitRoom(size_t bytes) {
    allowed_.store(std::min(allowed_.load(Relaxed), takenBytes() + bytes), Relaxed);
  }

  static constexpr std::memory_order Relaxed = std::memory_order_relaxed;

  std::atomic<ptrdiff_t> taken_ = 0;
  /// Most programs that stay within this never have the limit measured.
  std::atomic<size_t> allowed_ = MiB;
  std::atomic<bool> isFinal_ = false;
};

} // namespace pagehint
