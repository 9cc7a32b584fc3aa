#pragma once

#include "model/tuning.h"
#include "os/process_usage.h"

namespace pagehint {

/// Notices scattered accesses that nothing hints, for each of which a fault reads megabytes.
///
/// Their sign is that faults read more than the program could have looked at in the processor time
/// that it used. An unhinted sweep shows few faults, because the kernel reads ahead of it.
class ScatterDetector {
public:
  struct Usage : os::ProcessUsage {
    uint64_t blocksFetched = 0;
  };

  /// Returns whether faults should read small pages. Call it about ten times a second.
  bool update(const Usage &usage, Time now);

  /// When they were last chosen.
  Time since() const { return until_ - period_; }
  /// Whether those are left to the kernel's read-around, which suits a scatter that has locality.
  bool readsAround() const { return readsAround_; }

private:
  void chooseReadAround(const Usage &usage, Time now);
  bool isReadAroundInVain(const Usage &usage) const;
  bool isWasteful(const Usage &usage) const;

  Usage last_;
  unsigned wastefulUpdates_ = 0;
  /// With small pages there is no telling whether huge ones would still be wasted, so they get
  /// another try after this.
  Time until_;
  Duration period_{};
  bool readsAround_ = false;
  unsigned vainUpdates_ = 0;
  Time singlePagesUntil_;
  Duration singlePagesPeriod_{};
};

} // namespace pagehint
