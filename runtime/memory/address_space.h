#pragma once

#include "memory/placer.h"
#include "memory/scratch_fork.h"
#include "support/errno_guard.h"

namespace pagehint {

/// All that the runtime records about ranges of addresses. Whatever unmaps or moves memory goes
/// through here, so that no record outlives its mapping. It is not thread-safe.
class AddressSpace {
public:
  AddressSpace(const Options &options, SmallQuota &quota, Counters &counters)
      : warnings(options.standardError), pagedRegions(options), worldStop(pagedRegions),
        monitor(options), scratch(options.scratchFolder, pagedRegions),
        fork(scratch, pagedRegions, worldStop, counters, warnings),
        ordinary(scratch, pagedRegions, worldStop, keptInMemory, counters),
        placer(options, pagedRegions, scratch, ordinary, worldStop, monitor, warnings, quota,
               counters) {}

  /// Runs `call`, which unmaps or replaces the range if it returns true. No request touches the
  /// range meanwhile.
  template <typename Call>
  bool replace(AddressRange range, Call call) {
    const Regions regions = pagedRegions.remove(range);
    const bool succeeded = call();
    const ErrnoGuard errnoGuard;
    if (succeeded)
      forget(range);
    else
      announce(regions, 0);
    return succeeded;
  }

  /// Runs `call`, which moves the range's mappings and returns where to, or fails. What was there
  /// must have been forgotten.
  template <typename Call>
  std::optional<uintptr_t> move(AddressRange range, Call call) {
    const Regions regions = pagedRegions.remove(range);
    const std::optional<uintptr_t> target = call();
    const ErrnoGuard errnoGuard;
    const uintptr_t distance = target.value_or(range.begin) - range.begin;
    moved(range, distance);
    announce(regions, distance);
    return target;
  }

  /// Moves whatever is mapped in a range onto reserved addresses, without copying it.
  bool moveMappings(AddressRange range, uintptr_t target);
  /// Makes paged memory `bytes` long and puts a page of ordinary memory before it, never using more
  /// addresses than it has afterwards. Returns where it now is.
  std::optional<AddressRange> regrow(AddressRange range, size_t bytes);
  void unmap(AddressRange range);
  /// Drops all records of a range whose mappings are gone.
  void forget(AddressRange range);
  /// Takes a range off scratch for good, for a use that only ordinary memory serves.
  bool keepInMemory(AddressRange range);
  /// Takes a range off scratch, for a device to pin. Other threads may be writing to it.
  void prepareForPinning(AddressRange range);

  /// Responds to the monitor.
  void handle(Monitor::Event event);
  /// Says that all of a range is about to be written, which might outrun the monitor.
  void expectWrites(AddressRange range);
  /// Tells the helpers what has changed. It runs before each unlock.
  void settle();

  /// What keepInMemory has been asked for.
  RangeMap<bool> keptInMemory;
  Warnings warnings;
  PagedRegions pagedRegions;
  WorldStop worldStop;
  Monitor monitor;
  ScratchMemory scratch;
  ScratchFork fork;
  OrdinaryMemory ordinary;
  Placer placer;
  /// Anonymous mappings that have never been accessible.
  RangeMap<bool> reserved;
  /// Anonymous mappings with MAP_NORESERVE, which are ordinary memory if scratch has no room.
  RangeMap<bool> withoutReservation;
  /// Anonymous data that was mapped before the runtime knew whether it may use scratch.
  RangeMap<bool> mappedEarly;
  /// For a writable private mapping of a file: how far away a second one lies, which is never
  /// written, and outlasts a move of the first to scratch.
  RangeMap<uintptr_t> originals;

private:
  using Regions = std::vector<RangeMap<Region>::Entry>;

  void moveOffScratch(AddressRange range);
  void announce(const Regions &regions, uintptr_t distance);
  void moved(AddressRange range, uintptr_t distance);
};

} // namespace pagehint
