#pragma once

#include "model/tuning.h"

#include <array>

namespace pagehint {

/// Paces the look-ahead of one indirect reference. Looking costs as much as the loop itself, so it
/// thins out to a sample while it finds nothing to fetch.
class LookAhead {
public:
  /// Starts a round, and returns the iterations until the next. `fetchedPages` counts the pages
  /// that the engine has found absent, as of all earlier requests if `isUpToDate`.
  size_t nextRound(uint64_t fetchedPages, bool isUpToDate) {
    const bool foundNothing = sent_ == 0 || (isUpToDate && fetchedPages == fetchedPages_);
    quietRounds_ = foundNothing && !isUrgent_ ? std::min(quietRounds_ + 1, MostQuietRounds) : 0;
    // An iteration may be a whole row of a sparse matrix.
    if (wasCutShort_ && !foundNothing)
      iterations_ = std::max<size_t>(iterations_ / 2, 1);
    else if (seen_ < tuning.indirectIterations)
      iterations_ = std::min(iterations_ * 2, tuning.indirectIterations);
    fetchedPages_ = fetchedPages;
    seen_ = sent_ = 0;
    wasCutShort_ = isUrgent_ = false;
    return isSampling() ? iterations_ << quietRounds_ : iterations_;
  }

  /// Returns whether to go on looking.
  bool saw(bool sent, bool queueHasRoom) {
    sent_ += sent ? 1 : 0;
    if (++seen_ >= tuning.indirectSample && isSampling())
      return false;
    wasCutShort_ = !queueHasRoom || seen_ >= tuning.indirectAddresses;
    return !wasCutShort_;
  }

  /// Notes the block of an address. Returns whether the addresses keep to a few blocks at a time,
  /// as those of a banded matrix or a periodic boundary do.
  bool isClustered(int64_t block) {
    const auto bits = static_cast<uint32_t>(block);
    const bool isRecent = std::ranges::count(recentBlocks_, bits) > 0;
    if (!isRecent)
      recentBlocks_[newBlocks_++ % recentBlocks_.size()] = bits;
    clustering_ = std::clamp(clustering_ + (isRecent ? 1 : -8), -MostClustering, MostClustering);
    return clustering_ > 0;
  }

  /// Keeps the next round from being thinned out.
  void keepPace() { isUrgent_ = true; }

private:
  static constexpr int MostClustering = 64;
  static constexpr unsigned MostQuietRounds = 5;

  bool isSampling() const { return quietRounds_ > 2; }

  size_t iterations_ = tuning.indirectIterations;
  size_t seen_ = 0;
  size_t sent_ = 0;
  uint64_t fetchedPages_ = 0;
  std::array<uint32_t, 8> recentBlocks_{};
  unsigned newBlocks_ = 0;
  int clustering_ = 0;
  unsigned quietRounds_ = 0;
  bool wasCutShort_ = false;
  bool isUrgent_ = false;
};

} // namespace pagehint
