#include "memory/placer.h"

#include "limits/budget_sources.h"
#include "os/process_usage.h"
#include "os/system.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"

#include <fmt/core.h>
#include <malloc.h>

namespace pagehint {
namespace {

/// As a multiple of the time that it took.
constexpr int RestAfterTrim = 50;
constexpr Duration RestAfterNoScratch = std::chrono::seconds(1);

} // namespace

Footprint Placer::footprint() const {
  const RangeTable::Totals &totals = table_.totals();
  return {totals.ordinary, totals.scratch + totals.swap, totals.files, smallBytes()};
}

bool Placer::fits(size_t bytes) {
  if (!fitsAsMeasured(bytes))
    return false;
  // Memory that is untouched shows in no count of the kernel's. Each process claims it first and
  // looks afterwards, so of two that allocate together one at least sees the other.
  const Footprint now = footprint();
  if (!claim_.raiseTo(claimableBytes(bytes), budget_.limitBytes))
    return true;
  publishClaim();
  if (!PeerRegistration::of(options_).hasPeers())
    return true;
  measure();
  return pagehint::fits(now, bytes, budget_);
}

bool Placer::fitsShared(size_t bytes) {
  measure();
  // Where the runtime alone keeps the limit, nothing is killed for it.
  const size_t margin =
      tuning.overcommitMargin.of(budget_.limitBytes / options_.expectedProcesses());
  return !budget_.kernelEnforces || pagehint::fits(footprint(), bytes + margin, budget_);
}

size_t Placer::claimableBytes(size_t moreBytes) const {
  const size_t bytes = saturatingSub(ordinaryBytes() + smallBytes() + moreBytes, inheritedBytes_);
  // What is touched beyond the claim shows in the kernel's counts.
  return isOvercommitted_ ? std::min(bytes, budget_.limitBytes / 2 / options_.expectedProcesses())
                          : bytes;
}

void Placer::expectChild() {
  if (!measuredAt_)
    return;
  const size_t bytes = footprint().taken(budget_);
  if (!relatives_.expectChild(bytes, tuning.unwatchedCopies.of(budget_.capacityBytes)) ||
      canRelyOnMonitor())
    return;
  // Nothing could react to the copies, so they count from the start.
  if (!fits((relatives_.watched() + 1) * bytes))
    startPaging();
}

void Placer::noteCopies() {
  relatives_.review();
  if (relatives_.watched() == 0)
    return;
  measure();
  startPaging();
}

void Placer::restartInChild() {
  relatives_.restartInChild();
  claim_ = {};
  inheritedBytes_ = ordinaryBytes() + smallBytes();
  inheritedResidentBytes_ = measuredAt_ ? os::ownMemory().anonymousBytes : 0;
}

/// Peers take what a process has touched for a part of its claim. A child starts with its parent's.
void Placer::publishClaim() {
  const size_t inherited = std::min(inheritedResidentBytes_, ordinaryBytes() + smallBytes());
  PeerRegistration::of(options_).claim(claim_.bytes(), inherited, budget_.limitBytes);
}

/// Whether only the room that is left for other processes stands in the way.
bool Placer::fitsUndivided(size_t bytes) const {
  return budget_.undividedBytes + budget_.keptFreeBytes > budget_.capacityBytes &&
         pagehint::fits(
             footprint(), bytes,
             {.capacityBytes = budget_.undividedBytes, .ordinaryBytes = budget_.ordinaryBytes});
}

bool Placer::fitsAsMeasured(size_t bytes) {
  const Footprint now = footprint();
  const size_t counted = now.ordinaryBytes + now.smallBytes;
  // The first step onto scratch is dear, so it never rests on an old measurement.
  if (measuredAt_ && os::coarseTime() - *measuredAt_ < tuning.measuringInterval &&
      (now.pagedBytes > 0 ||
       (pagehint::fits(now, bytes, budget_) && counted + bytes <= remeasureAtBytes_)))
    return pagehint::fits(now, bytes, budget_);
  measure();
  // Stacks and sbrk grow unseen, so a measurement serves for only half of the room that it finds.
  remeasureAtBytes_ =
      counted + bytes + saturatingSub(budget_.capacityBytes, now.taken(budget_) + bytes) / 2;
  // The C library keeps some of what is freed, which would then count on top of what reuses it.
  const size_t uncounted = saturatingSub(budget_.ordinaryBytes, counted);
  if (!pagehint::fits(now, bytes, budget_) && uncounted > budget_.capacityBytes / 8 &&
      Clock::now() >= nextTrim_) {
    const Time start = Clock::now();
    malloc_trim(0);
    nextTrim_ = Clock::now() + (Clock::now() - start) * RestAfterTrim;
    measure();
  }
  return pagehint::fits(now, bytes, budget_);
}

void Placer::measure() {
  if (budgetSource_ == nullptr)
    budgetSource_ = makePlacementBudget(options_);
  budget_ = budgetSource_->measure();
  if (table_.totals().swap > 0) // Ordinary memory is then itself being paged.
    budget_.ordinaryBytes = 0;
  measuredAt_ = Clock::now();
  hasDevice_.reset();
}

bool Placer::hasDevice() {
  if (!hasDevice_)
    hasDevice_ = os::mayHavePinnedMemory();
  return *hasDevice_;
}

void Placer::remeasure() {
  budgetSource_.reset();
  monitor_.remeasure();
  nextTryOfScratch_ = {};
  if (measuredAt_)
    measure();
}

const Budget &Placer::budget() {
  if (!measuredAt_)
    measure();
  return budget_;
}

bool Placer::canRelyOnMonitor() { return worldStop_.isPossible() && monitor_.start(budget()); }

bool Placer::mayCopyOnWrite() {
  return pagehint::mayCopyOnWrite({.capacityBytes = budget().capacityBytes,
                                   .ordinaryBytes = os::ownMemory().anonymousBytes},
                                  os::programThreadCount()) &&
         canRelyOnMonitor();
}

/// No file could be made, and each try takes a measurement too.
bool Placer::lacksScratch() const { return os::coarseTime() < nextTryOfScratch_; }

bool Placer::overcommits() {
  if (!isOvercommitted_ && !isPaging_)
    isOvercommitted_ =
        mayOvercommit(budget(), monitor_.fillRate()) && !hasDevice() && canRelyOnMonitor();
  return isOvercommitted_;
}

void Placer::expectHugePages() {
  monitor_.expectHugePages();
  if (isOvercommitted_ && !mayOvercommit(budget_, monitor_.fillRate()))
    startPaging();
}

bool Placer::hasRoomToPin(size_t bytes) {
  measure();
  return footprint().taken(budget_) + bytes <= ordinaryCeiling(budget_);
}

bool Placer::makeRoom(size_t bytes) {
  return lacksScratch() || admits(bytes) || overcommits() || bytes <= startPaging();
}

void Placer::expectTouch(size_t bytes) {
  measure();
  const size_t threshold = std::max(overcommitThreshold(budget_, monitor_.fillRate()),
                                    tuning.ordinaryWhilePaging.of(budget_.capacityBytes));
  if (isPaging_ || budget_.ordinaryBytes + bytes > threshold)
    startPaging();
}

void Placer::noteGrowth() {
  measure();
  // The program may have freed what it had allocated beyond the limit.
  if (isOvercommitted_ && pagehint::fits(footprint(), 0, budget_) &&
      ordinaryBytes() + smallBytes() >= budget_.ordinaryBytes / 8 * 7)
    isOvercommitted_ = false;
  else
    startPaging();
}

/// Returns how much more may be allocated as ordinary memory.
size_t Placer::startPaging() {
  isOvercommitted_ = false;
  isPaging_ = true;
  if (budget_.limitBytes < MemoryLimit::Smallest)
    warnings_.once(Warning::TinyLimit,
                   fmt::format("a limit of {} is too small to work in, and the program may be "
                               "killed; give it at least {}",
                               formatBytes(budget_.limitBytes),
                               formatBytes(MemoryLimit::Smallest)));
  allowSparseScratch();
  migrateLibcMemory();
  const size_t allowance = ordinaryAllowance(footprint(), budget_);
  const size_t before = ordinaryBytes();
  const std::optional<Error> error = migrator_.migrateDownTo(allowance);
  const size_t unmoved = ordinaryBytes();
  if (unmoved > allowance && swapHolds(unmoved))
    migrator_.swapDownTo(allowance);
  if (error && ordinaryBytes() < unmoved)
    warnings_.once(Warning::Swap, "using swap, which is slower: " + error->message);
  else if (error)
    warnOfNoScratch(*error);
  else if (ordinaryBytes() > budget_.capacityBytes && !warnings_.wasGiven(Warning::NoScratch))
    warnings_.once(
        Warning::Unmovable,
        fmt::format("{} cannot move to scratch while a device or a thread that cannot be "
                    "stopped could write to it, and may not fit the limit of {}",
                    formatBytes(ordinaryBytes()), formatBytes(budget_.limitBytes)));
  if (ordinaryBytes() != before)
    measure();
  return saturatingSub(allowance, ordinaryBytes());
}

/// Small objects that were made early may be cold, and must not keep most of the memory.
void Placer::migrateLibcMemory() {
  const size_t fixed = footprint().fixed(budget_);
  const size_t capacity = budget_.capacityBytes;
  unmovedFixedBytes_ = std::min(unmovedFixedBytes_, fixed);
  if (seesAllocations_ &&
      fixed <= std::max(tuning.heapsWorthMoving.of(capacity),
                        unmovedFixedBytes_ + tuning.noticeableGrowth.of(capacity)))
    return;
  const Result<bool> hasMoved = migrator_.migrateLibcMemory(!seesAllocations_);
  if (!hasMoved && budget_.swapBytes == 0)
    warnOfNoScratch(hasMoved.error());
  else if (hasMoved && *hasMoved)
    movedSmallBytes_ = quota_.takenBytes();
  measure();
  unmovedFixedBytes_ = footprint().fixed(budget_);
}

void Placer::allowSparseScratch() {
  if (monitor_.start(budget_))
    scratch_.space().allowSparse(budget_.limitBytes);
}

std::optional<Error> Placer::page(AddressRange range) {
  allowSparseScratch();
  std::optional<Error> error = scratch_.mapZeroed(range);
  if (!error) {
    counters_.add(Counter::ScratchAllocations);
  } else if (fitsUndivided(range.size()) && os::replaceWithOrdinary(range)) {
    scratch_.adoptOrdinary(range, {.isMovable = false});
    error.reset();
  } else if (swapHolds(range.size()) && os::replaceWithOrdinary(range)) {
    warnings_.once(Warning::Swap, "using swap, which is slower: " + error->message);
    table_.setHome(range, home::InPlace{Region::inSwap()});
    error.reset();
  } else if (!scratch_.space().hasFile()) {
    nextTryOfScratch_ = Clock::now() + RestAfterNoScratch;
  }
  return error;
}

bool Placer::provide(AddressRange range, int mappingFlags) {
  const std::optional<Error> error = page(range);
  if (!error)
    return true;
  // The program has asked for no promise, and so hardly means to use it all.
  const bool isReservation = (mappingFlags & MAP_NORESERVE) != 0;
  if (!os::replaceWithOrdinary(range, isReservation ? MAP_NORESERVE : 0))
    return false;
  if (!isReservation) {
    warnOfNoScratch(*error);
    scratch_.adoptOrdinary(range);
  }
  return true;
}

void Placer::warnOfNoScratch(const Error &error) {
  warnings_.once(Warning::NoScratch,
                 fmt::format("data stays in memory, and the program will be killed if it uses more "
                             "than {}: {}",
                             formatBytes(budget_.limitBytes), error.message));
}

void Placer::doWithoutMalloc() {
  seesAllocations_ = false;
  link_.expectUnseenUnmapping();
  monitor_.start(budget());
}

bool Placer::swapHolds(size_t bytes) const {
  return table_.totals().swap + bytes <= budget_.swapBytes;
}

/// Small enough for the budget's reserve to cover.
size_t Placer::smallStep() const { return std::max(budget_.capacityBytes / 128, 128 * KiB); }

/// The C library gives heaps back as they empty, with no call that the runtime sees.
void Placer::forgetFreedHeaps() {
  const size_t taken = quota_.takenBytes();
  peakSmallBytes_ = std::max(peakSmallBytes_, taken);
  if (movedSmallBytes_ == 0 || taken + 8 * MiB > peakSmallBytes_)
    return;
  peakSmallBytes_ = taken;
  scratch_.dropUnmapped(AllAddresses, os::readMappings());
  size_t bytes = 0;
  for (const auto &[range, part] : table_.all<home::Scratch>())
    bytes += part.contents == Contents::LibcHeap ? range.size() : 0;
  movedSmallBytes_ = std::min(movedSmallBytes_, bytes);
}

void Placer::considerSmall(bool hasArenas) {
  forgetFreedHeaps();
  // A fragmented heap takes more than was counted, and near the limit there is no room for that.
  if (!isPaging_ && !isOvercommitted_ &&
      footprint().fixed(budget()) > tuning.ordinaryWhilePaging.of(budget_.capacityBytes))
    measure();
  makeRoom(smallStep());
  const auto hasRoom = [&](Heaps heaps) {
    return hasRoomForSmall(footprint(), smallStep(), budget_, heaps);
  };
  const auto mayTakeMore = [&] {
    if (movedSmallBytes_ > 0)
      return hasRoom(Heaps::Moved);
    return hasRoom(Heaps::Unmovable) ||
           (hasRoom(Heaps::Movable) && worldStop_.isPossible() && !hasDevice());
  };
  refusesSmall_ = hasArenas && !isOvercommitted_ && !lacksScratch() && !mayTakeMore();
  if (!refusesSmall_)
    quota_.allow(smallStep());
  else if (!isPaging_)
    startPaging();
}

void Placer::settle(Monitor::Task task) {
  peakScratchBytes_ = std::max(peakScratchBytes_, table_.totals().scratch);
  if (measuredAt_) {
    quota_.review(smallStep());
    const size_t allocated = claimableBytes(0);
    if (claim_.raiseTo(allocated, budget_.limitBytes) ||
        claim_.lowerTo(allocated, budget_.limitBytes, os::coarseTime()))
      publishClaim();
  }
  if (std::exchange(refusesSmall_, false))
    quota_.refuse();

  task.isPaging = isPaging_;
  task.isOvercommitted = isOvercommitted_;
  task.seesAllocations = seesAllocations_;
  task.relatives = relatives_.watched() > 0 && worldStop_.isPossible() ? relatives_.watched() : 0;
  task.allocatedBytes = ordinaryBytes() + smallBytes();
  // A child has none of its parent's threads.
  if (task.isAtRisk() || isPaging_ || task.relatives > 0)
    monitor_.start(budget_);
  monitor_.assign(task);
  link_.reconsider(budget_, isOvercommitted_ ? 0 : task.allocatedBytes);
}

} // namespace pagehint
