#pragma once

#include "model/model.h"

namespace pagehint {

/// Chooses for each region whether its faults read blocks or pages.
///
/// Nothing shows how much of a huge page was used. But a program that goes through blocks in next
/// to no time cannot have used much of them. Small pages do show it: one long run means a sweep.
class FetchSizeChooser {
public:
  explicit FetchSizeChooser(Model &model) : model_(model) {}

  // Both return whether some region's choice has changed.
  /// `userTime` is all that the program has computed so far.
  bool noteTime(Duration userTime);
  /// Takes pages that the program has just begun to use, in a region that has small ones.
  /// `mapped` also has the pages beside those that were mapped already.
  bool noteRun(AddressRange run, AddressRange mapped, Time now);

private:
  struct Run {
    AddressRange range;
    size_t usedBytes;
    Time lastGrowth;
    unsigned samples = 1;
  };

  uint64_t missedBytes() const;
  void startWindow(Duration userTime);

  Model &model_;
  /// What must be read before pages are chosen. It grows with each false alarm.
  size_t evidenceBytes_ = tuning.evidenceOfWaste;
  uint64_t missedBefore_ = 0;
  Duration userTimeBefore_{};
  size_t usedInPages_ = 0;                     ///< Since pages were last chosen.
  std::map<uintptr_t, std::vector<Run>> runs_; ///< The latest, by the start of their region.
};

} // namespace pagehint
