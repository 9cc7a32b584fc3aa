#include "memory/address_space.h"

#include "os/page_map.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"

#include <algorithm>
#include <fmt/core.h>
#include <sysexits.h>

namespace pagehint {

bool AddressSpace::moveMappings(AddressRange range, uintptr_t target) {
  const std::vector<os::Mapping> mappings = os::readMappings(range);
  const uintptr_t distance = target - range.begin;
  const auto moveAll = [&]() -> std::optional<uintptr_t> {
    size_t done = 0;
    while (done < mappings.size() && os::moveMapping(mappings[done].range, distance))
      ++done;
    if (done == mappings.size())
      return target;
    while (done-- > 0)
      os::moveMapping(mappings[done].range.movedBy(distance), 0 - distance);
    return std::nullopt;
  };
  return !mappings.empty() && table.move(range, moveAll).has_value();
}

std::optional<AddressRange> AddressSpace::regrow(AddressRange range, size_t bytes) {
  if (table.hasCopyOnWrite(range) && !fork.endCopyOnWrite(range))
    return std::nullopt;
  for (const os::Mapping &mapping : os::readMappings(range))
    if (mapping.isAnonymous() &&
        migrator.migrate(Exclusive::ofOwn(range), mapping.range, {mapping}).has_value())
      return std::nullopt;
  const auto parts = table.all<home::Scratch>(range);
  const auto canBeMappedAgain = [](const auto &part) {
    return !part.value.isCopyOnWrite && part.value.reservation.isOpen();
  };
  if (table.bytesWithin<home::Scratch>(range) != range.size() ||
      !std::ranges::all_of(parts, canBeMappedAgain))
    return std::nullopt;

  // The contents are in the file, so a blank mapping can stand in, which mremap grows as one.
  const size_t paddedBytes = os::pageBytes() + bytes + HugePageBytes;
  AddressRange padded;
  const std::optional<uintptr_t> begin = table.move(range, [&]() -> std::optional<uintptr_t> {
    void *grown =
        os::replaceWithOrdinary(range, MAP_NORESERVE)
            ? os::mremap(pointerTo(range.begin), range.size(), paddedBytes, MREMAP_MAYMOVE, nullptr)
            : MAP_FAILED;
    uintptr_t target = range.begin;
    if (grown != MAP_FAILED) {
      padded = {addressOf(grown), addressOf(grown) + paddedBytes};
      const uintptr_t phase = range.begin % HugePageBytes;
      target = alignUp(padded.begin + os::pageBytes() - phase, HugePageBytes) + phase;
      table.forget({padded.begin, std::min(padded.end, range.begin)});
      table.forget({std::max(padded.begin, range.end), padded.end});
    }
    for (const auto &[part, value] : parts)
      if (!value.reservation.movedBy(target - range.begin).map(part.movedBy(target - range.begin)))
        os::stopProgram("its data cannot be mapped again: " + os::describeError(errno), EX_OSERR);
    return grown == MAP_FAILED ? std::nullopt : std::optional(target);
  });
  if (!begin)
    return std::nullopt;
  os::unmap({padded.begin, *begin - os::pageBytes()});
  os::unmap({*begin + bytes, padded.end});
  if (!placer.provide({*begin + range.size(), *begin + bytes}))
    os::stopProgram("its data cannot be mapped again: " + os::describeError(errno), EX_OSERR);
  return AddressRange{*begin, *begin + bytes};
}

void AddressSpace::unmap(AddressRange range) {
  table.replace(range, [&] { return os::unmap(range); });
}

bool AddressSpace::keepInMemory(AddressRange range, AddressRange own) {
  table.clear<home::Ordinary>(range);
  table.clear<home::Reserved>(range);
  table.keep(range);
  return stopAndMoveOffScratch(range) ||
         (!own.empty() && moveOffScratch(Exclusive::ofOwn(own), own));
}

bool AddressSpace::prepareForPinning(AddressRange range) {
  const size_t bytes = table.bytesWithin<home::Scratch>(range);
  if (bytes > 0 && !placer.hasRoomToPin(bytes)) {
    warnings.once(
        Warning::Pinning,
        fmt::format("{} cannot be registered with a network card, since it could then "
                    "not be paged and would not fit; send it in smaller messages, or "
                    "have them copied with UCX_RNDV_THRESH=inf or FI_MR_CACHE_MAX_COUNT=0",
                    formatBytes(bytes)));
    return false;
  }
  const auto parts = table.all<home::Scratch>(range);
  const bool hasMoved = stopAndMoveOffScratch(range);
  for (const auto &part : parts)
    scratch.adoptOrdinary(part.range, {.isMovable = false});
  return hasMoved;
}

bool AddressSpace::stopAndMoveOffScratch(AddressRange range) {
  bool hasMoved = false;
  return !hasScratchIn(range) || (worldStop.runOrAwaitIdle([&](const Exclusive &exclusive) {
    hasMoved = moveOffScratch(exclusive, range);
  }) && hasMoved);
}

bool AddressSpace::moveOffScratch(const Exclusive &exclusive, AddressRange range) {
  const std::vector<os::Mapping> mappings = os::readMappings(range);
  scratch.dropUnmapped(range, mappings);
  for (const auto &part : table.all<home::Scratch>(range))
    for (const os::Mapping &mapping : os::mappingsWithin(part.range, mappings))
      if (!mover.toOrdinary(exclusive, mapping))
        return false;
  return !hasScratchIn(range);
}

void AddressSpace::handle(Monitor::Event event) {
  if (event == Monitor::Event::Untouched) {
    migrator.migrateUntouched();
  } else if (event == Monitor::Event::Growth) {
    if (table.totals().copyOnWrite > 0)
      fork.endCopyOnWriteOrWarn();
    placer.noteGrowth();
  } else if (event == Monitor::Event::Copies) {
    placer.noteCopies();
  } else if (event == Monitor::Event::PageTables) {
    scratch.freePageTables();
  } else {
    if (table.totals().scratch > 0 && os::hasXpmemOpen())
      os::stopProgram(XpmemAdvice, EX_OSERR);
    fork.reclaimFromChildren();
    if (const std::optional<size_t> free = scratch.space().reserveIfScarce())
      warnings.once(Warning::DiskNearlyFull,
                    fmt::format("the scratch folder '{}' has only {} free, and the program will "
                                "end with a bus error if it needs more",
                                scratch.space().folder(), formatBytes(*free)));
  }
}

void AddressSpace::expectWrites(AddressRange range) {
  const auto bytesOf = [](const auto &runs) {
    size_t bytes = 0;
    for (const auto &run : runs)
      bytes += run.range.size();
    return bytes;
  };
  if (table.hasCopyOnWrite(range))
    fork.endCopyOnWriteOrWarn(range);
  size_t untouched = 0;
  os::PageMap pageMap;
  for (const os::Mapping &mapping : os::readMappings(range))
    if (const auto touched =
            mapping.isAnonymous() ? pageMap.anonymousRuns(mapping.range) : std::nullopt)
      untouched += mapping.range.size() - bytesOf(*touched);
  if (untouched >= LargeBytes)
    placer.expectTouch(untouched);
}

void AddressSpace::settle() {
  placer.settle({.hasCopyOnWrite = table.totals().copyOnWrite > 0,
                 .needsTimer = fork.awaitsChildren() || scratch.space().isSparse() ||
                               (hasXpmem_ && table.totals().scratch > 0)});
}

} // namespace pagehint
