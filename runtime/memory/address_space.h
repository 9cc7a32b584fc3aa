#pragma once

#include "memory/placer.h"
#include "memory/scratch_fork.h"

namespace pagehint {

/// The table of ranges and all who act on it, with the operations that need several of them. It is
/// not thread-safe.
class AddressSpace {
public:
  AddressSpace(const Options &options, SmallQuota &quota, Counters &counters)
      : warnings(options.standardError), link(options, table), table(link),
        worldStop(link, counters), monitor(options), scratch(options.scratchFolder, table),
        mover(table, scratch.space()), migrator(table, scratch, worldStop, mover, counters),
        fork(table, link, scratch, worldStop, mover, counters, warnings),
        placer(options, table, link, scratch, migrator, worldStop, monitor, warnings, quota,
               counters) {}

  bool hasScratchIn(AddressRange range) const { return table.has<home::Scratch>(range); }

  /// Moves whatever is mapped in a range onto reserved addresses, without copying it.
  bool moveMappings(AddressRange range, uintptr_t target);
  /// Makes an allocation on scratch `bytes` long and puts a page of ordinary memory before it,
  /// never using more addresses than it has afterwards. Returns where it now is.
  std::optional<AddressRange> regrow(AddressRange range, size_t bytes);
  void unmap(AddressRange range);

  /// Takes a range off scratch for good, for a use that only ordinary memory serves. If other
  /// threads cannot be held still, only `own` is taken, which none of them may be using.
  [[nodiscard]] bool keepInMemory(AddressRange range, AddressRange own = {});
  /// Takes a range off scratch, for a device to pin. Fails if the limit has no room for that.
  [[nodiscard]] bool prepareForPinning(AddressRange range);

  /// Responds to the monitor.
  void handle(Monitor::Event event);
  /// Says that all of a range is about to be written, which might outrun the monitor.
  void expectWrites(AddressRange range);
  /// Tells the helpers what has changed. It runs before each unlock.
  void settle();

  Warnings warnings;
  PagerLink link;
  RangeTable table;
  WorldStop worldStop;
  Monitor monitor;
  ScratchMemory scratch;
  Mover mover;
  Migrator migrator;
  ScratchFork fork;
  Placer placer;

private:
  bool moveOffScratch(const Exclusive &exclusive, AddressRange range);
  bool stopAndMoveOffScratch(AddressRange range);

  const bool hasXpmem_ = os::exists(os::XpmemDevice);
};

} // namespace pagehint
