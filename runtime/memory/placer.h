#pragma once

#include "memory/claim.h"
#include "memory/ordinary_memory.h"
#include "memory/placement.h"
#include "memory/small_quota.h"

namespace pagehint {

/// Measures the budget, and puts new memory where it belongs: in ordinary memory, on scratch, or
/// failing that on swap. Callers take turns.
class Placer {
public:
  Placer(const Options &options, PagedRegions &pagedRegions, ScratchMemory &scratch,
         OrdinaryMemory &ordinary, SmallQuota &quota, Counters &counters)
      : options_(options), pagedRegions_(pagedRegions), scratch_(scratch), ordinary_(ordinary),
        quota_(quota), counters_(counters) {}

  /// Whether the program, with `bytes` more, could do without scratch.
  bool fits(size_t bytes);
  /// Returns whether `bytes` more belong in ordinary memory. If the program has outgrown that, the
  /// memory that came early first gives up its share of the budget.
  bool makeRoom(size_t bytes);
  /// Maps zeroed, paged memory over addresses that hold nothing.
  std::optional<Error> page(AddressRange range);
  /// Tells the user why an allocation fails.
  void reportFailure(size_t bytes, const Error &error);

  /// Raises the quota of small allocations, or marks it as final. `hasArenas` says that they have
  /// somewhere else to go.
  void considerSmall(bool hasArenas);

  /// Tells the pager and the quota what has changed. It ends every turn.
  void settle();

  /// For when the options have changed.
  void remeasure();
  /// A child claims only what it adds to its parent's memory.
  void restartInChild();

  const Budget &budget();
  size_t peakScratchBytes() const { return peakScratchBytes_; }

private:
  Footprint footprint() const;
  bool fitsAsMeasured(size_t bytes);
  bool fitsUndivided(size_t bytes) const;
  size_t claimableBytes(size_t moreBytes) const;
  void publishClaim();
  void measure();
  size_t smallStep() const;
  bool swapHolds(size_t bytes) const;
  void warnOnce(const std::string &message);

  const Options &options_;
  PagedRegions &pagedRegions_;
  ScratchMemory &scratch_;
  OrdinaryMemory &ordinary_;
  SmallQuota &quota_;
  Counters &counters_;
  std::unique_ptr<BudgetSource> budgetSource_;
  Budget budget_;
  Claim claim_;
  size_t inheritedBytes_ = 0;
  std::optional<Time> measuredAt_;
  Time nextTrim_;
  size_t peakScratchBytes_ = 0;
  bool refusesSmall_ = false;
  bool hasWarned_ = false;
  std::string lastFailure_;
};

} // namespace pagehint
