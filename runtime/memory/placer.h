#pragma once

#include "memory/claim.h"
#include "memory/migrator.h"
#include "memory/monitor.h"
#include "memory/relatives.h"
#include "memory/small_quota.h"
#include "memory/warnings.h"

namespace pagehint {

/// Measures the budget, and puts memory where it belongs: in ordinary memory, on scratch, or
/// failing that on swap. It is not thread-safe.
///
/// A program passes through up to three phases. While all that it has allocated *fits*, nothing
/// happens. It is then *overcommitted*: its memory stays ordinary, and the monitor watches how much
/// of it is touched. Once that is too much, it is *paging*.
class Placer {
public:
  Placer(const Options &options, RangeTable &table, PagerLink &link, ScratchMemory &scratch,
         Migrator &migrator, WorldStop &worldStop, Monitor &monitor, Warnings &warnings,
         SmallQuota &quota, Counters &counters)
      : options_(options), table_(table), link_(link), scratch_(scratch), migrator_(migrator),
        worldStop_(worldStop), monitor_(monitor), warnings_(warnings), quota_(quota),
        counters_(counters) {}

  /// Whether the program, with `bytes` more, could do without scratch if it touched everything.
  bool fits(size_t bytes);
  /// The same for memory that processes share, which is nobody's claim and grows unseen.
  bool fitsShared(size_t bytes);
  /// Whether `bytes` more can be ordinary memory with no more ado.
  bool admits(size_t bytes) { return isOvercommitted_ || fits(bytes); }
  /// Enters the second phase if it can. Returns whether the program is in it.
  bool overcommits();
  /// Returns whether `bytes` more belong in ordinary memory. If the program has outgrown that, the
  /// memory that came early first gives up its share of the budget.
  bool makeRoom(size_t bytes);
  /// Says that `bytes` of ordinary memory are about to be touched for the first time.
  void expectTouch(size_t bytes);
  /// Says that more has been touched than the monitor allows.
  void noteGrowth();
  /// Says that the copies which relatives have made of their ordinary memory nearly fill the limit.
  void noteCopies();
  /// Says that the program has asked for huge pages, with which it fills memory faster.
  void expectHugePages();
  /// Whether `bytes` of scratch can become ordinary memory that never moves again.
  bool hasRoomToPin(size_t bytes);

  /// Maps zeroed, paged memory over addresses that hold nothing.
  std::optional<Error> page(AddressRange range);
  /// The same, but if it cannot be paged it is ordinary memory, which may yet be enough. Returns
  /// false if the kernel refuses that too.
  bool provide(AddressRange range, int mappingFlags = 0);
  /// Tells the user that memory which should be paged is not.
  void warnOfNoScratch(const Error &error);

  /// Raises the quota of small allocations, or marks it as final. `hasArenas` says that they have
  /// somewhere else to go.
  void considerSmall(bool hasArenas);

  /// For a runtime that was loaded too late to stand in for malloc.
  void doWithoutMalloc();
  /// Whether what is written to scratch after a fork could be moved before it fills the limit.
  bool mayCopyOnWrite();

  /// Tells the pager, the monitor and the quota what has changed. It runs before each unlock.
  void settle(Monitor::Task task = {});
  /// For when the options have changed.
  void remeasure();

  /// Before fork, and after it in the parent and in the child.
  void expectChild();
  void addChild(pid_t child) { relatives_.addChild(child); }
  void restartInChild();

  const Budget &budget();
  bool isPaging() const { return isPaging_; }
  size_t peakScratchBytes() const { return peakScratchBytes_; }

private:
  Footprint footprint() const;
  size_t smallBytes() const { return saturatingSub(quota_.takenBytes(), movedSmallBytes_); }
  size_t ordinaryBytes() const { return table_.totals().ordinary; }
  bool hasDevice();
  bool fitsAsMeasured(size_t bytes);
  bool fitsUndivided(size_t bytes) const;
  bool canRelyOnMonitor();
  bool lacksScratch() const;
  size_t startPaging();
  void migrateLibcMemory();
  void forgetFreedHeaps();
  size_t claimableBytes(size_t moreBytes) const;
  void publishClaim();
  void measure();
  size_t smallStep() const;
  bool swapHolds(size_t bytes) const;
  void allowSparseScratch();

  const Options &options_;
  RangeTable &table_;
  PagerLink &link_;
  ScratchMemory &scratch_;
  Migrator &migrator_;
  WorldStop &worldStop_;
  Monitor &monitor_;
  Warnings &warnings_;
  SmallQuota &quota_;
  Counters &counters_;
  std::unique_ptr<BudgetSource> budgetSource_;
  Budget budget_;
  Claim claim_;
  Relatives relatives_;
  /// A child claims only what it adds to its parent's memory.
  size_t inheritedBytes_ = 0;
  size_t inheritedResidentBytes_ = 0;
  /// The part of the quota that has gone to scratch with the C library's heaps.
  size_t movedSmallBytes_ = 0;
  size_t peakSmallBytes_ = 0; ///< Of the quota, since those heaps were last seen to be there.
  /// What the last move of those heaps left behind, of memory that is in no large range.
  size_t unmovedFixedBytes_ = 0;
  std::optional<Time> measuredAt_;
  size_t remeasureAtBytes_ = 0; ///< Of what has been allocated as ordinary memory.
  Time nextTrim_;
  Time nextTryOfScratch_;
  size_t peakScratchBytes_ = 0;
  std::optional<bool> hasDevice_; ///< As of the last measurement.
  bool isOvercommitted_ = false;
  bool isPaging_ = false;
  bool seesAllocations_ = true;
  bool refusesSmall_ = false;
};

} // namespace pagehint
