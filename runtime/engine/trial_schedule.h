#pragma once

#include "model/tuning.h"

#include <optional>

namespace pagehint {

/// Says when arrays should go on trial in small pages: after so much traffic that no hint explains.
/// The interval grows while trials change nothing.
class TrialSchedule {
public:
  /// What the program has used so far.
  struct Usage {
    Duration userTime{};
    uint64_t readBytes = 0;
    uint64_t dirtiedBytes = 0;
    uint64_t sweptBytes = 0; ///< Fetched for hints that say all of it is used.
  };

  struct Round {
    size_t arrays;         ///< The most that may go on trial.
    Duration timePerBlock; ///< What the program has computed for each huge page of that traffic.
  };

  std::optional<Round> due(const Usage &usage) {
    // A program that goes through blocks in next to no time cannot have used much of them.
    if (usage.userTime - recent_.userTime >
        tuning.sparseUseOfBlock * (urgentBytes_ / HugePageBytes))
      recent_ = usage;
    const bool isUrgent = trafficSince(recent_, usage) >= urgentBytes_;
    const Usage since = isUrgent ? recent_ : lastRound_;
    if (!isUrgent && trafficSince(since, usage) < intervalBytes_)
      return std::nullopt;

    recent_ = lastRound_ = usage;
    size_t &interval = isUrgent ? urgentBytes_ : intervalBytes_;
    interval = std::min(4 * interval, tuning.mostTrialBackoff * tuning.leastBetweenTrials);
    arrays_ = std::exchange(hasFoundWaste_, false) ? std::min(4 * arrays_, tuning.mostTrialArrays)
                                                   : tuning.leastTrialArrays;
    const size_t blocks = std::max<size_t>(trafficSince(since, usage) / HugePageBytes, 1);
    return Round{arrays_, (usage.userTime - since.userTime) / static_cast<Duration::rep>(blocks)};
  }

  /// A trial has found something better for its array, so others may be wasteful too.
  void noteWaste() {
    hasFoundWaste_ = true;
    intervalBytes_ = urgentBytes_ = tuning.leastBetweenTrials;
  }

private:
  /// A store makes all of a huge page dirty, so a scatter may write much and read little.
  static size_t trafficSince(const Usage &start, const Usage &usage) {
    return saturatingSub(
        std::max(usage.readBytes - start.readBytes, usage.dirtiedBytes - start.dirtiedBytes),
        usage.sweptBytes - start.sweptBytes);
  }

  size_t intervalBytes_ = tuning.leastBetweenTrials;
  size_t urgentBytes_ = tuning.leastBetweenTrials;
  size_t arrays_ = tuning.leastTrialArrays;
  bool hasFoundWaste_ = false; ///< Since the last round.
  Usage lastRound_;
  Usage recent_; ///< The program has computed little since.
};

} // namespace pagehint
