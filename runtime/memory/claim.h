#pragma once

#include "support/units.h"

#include <algorithm>

namespace pagehint {

/// How much ordinary memory this process has told others that it has. It moves in steps, since
/// telling them takes system calls. Each method returns whether it has changed.
class Claim {
public:
  size_t bytes() const { return bytes_; }

  bool raiseTo(size_t bytes, size_t limitBytes) {
    // A small program stays unseen.
    if (bytes <= bytes_ || bytes < FewestSteps * stepUnder(limitBytes))
      return false;
    bytes_ = rounded(bytes, limitBytes);
    return true;
  }

  bool lowerTo(size_t bytes, size_t limitBytes, Time now) {
    if (bytes + 2 * stepUnder(limitBytes) >= bytes_)
      return false;
    // A loop that allocates and frees will want the memory again at once.
    nextLowering_ = std::max(nextLowering_, now - BurstOfLowerings * RestAfterLowering);
    if (nextLowering_ > now)
      return false;
    nextLowering_ += RestAfterLowering;
    bytes_ = rounded(bytes, limitBytes);
    return true;
  }

private:
  static constexpr size_t FewestSteps = 4;
  static constexpr int BurstOfLowerings = 128;
  static constexpr Duration RestAfterLowering = std::chrono::milliseconds(20);

  static size_t stepUnder(size_t limitBytes) { return std::clamp(limitBytes / 128, MiB, 16 * MiB); }
  static size_t rounded(size_t bytes, size_t limitBytes) {
    return (bytes / stepUnder(limitBytes) + 1) * stepUnder(limitBytes);
  }

  size_t bytes_ = 0;
  Time nextLowering_;
};

} // namespace pagehint
