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
  return !mappings.empty() && move(range, moveAll).has_value();
}

std::optional<AddressRange> AddressSpace::regrow(AddressRange range, size_t bytes) {
  if (!scratch.copyOnWritePartsOf(range).empty())
    fork.endCopyOnWrite(range);
  for (const os::Mapping &mapping : os::readMappings(range))
    if (mapping.isAnonymous())
      ordinary.migrate(mapping.range, {mapping});
  const auto parts = scratch.parts().entries(range);
  const auto canBeMappedAgain = [](const auto &entry) {
    return !entry.value.isCopyOnWrite && entry.value.reservation.isOpen();
  };
  if (scratch.parts().sizeWithin(range) != range.size() ||
      !std::ranges::all_of(parts, canBeMappedAgain))
    return std::nullopt;

  // The contents are in the file, so a blank mapping can stand in, which mremap grows as one.
  const size_t paddedBytes = os::pageBytes() + bytes + HugePageBytes;
  AddressRange padded;
  const std::optional<uintptr_t> begin = move(range, [&]() -> std::optional<uintptr_t> {
    void *grown =
        os::replaceWithOrdinary(range, MAP_NORESERVE)
            ? os::mremap(pointerTo(range.begin), range.size(), paddedBytes, MREMAP_MAYMOVE, nullptr)
            : MAP_FAILED;
    uintptr_t target = range.begin;
    if (grown != MAP_FAILED) {
      padded = {addressOf(grown), addressOf(grown) + paddedBytes};
      const uintptr_t phase = range.begin % HugePageBytes;
      target = alignUp(padded.begin + os::pageBytes() - phase, HugePageBytes) + phase;
      forget({padded.begin, std::min(padded.end, range.begin)});
      forget({std::max(padded.begin, range.end), padded.end});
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
  replace(range, [&] { return os::unmap(range); });
}

void AddressSpace::forget(AddressRange range) {
  pagedRegions.remove(range);
  pagedRegions.forgetAdvice(range);
  scratch.unmapped(range);
  ordinary.forget(range);
  for (RangeMap<bool> *ranges : {&reserved, &withoutReservation, &mappedEarly, &keptInMemory})
    ranges->erase(range);
  for (const auto &[part, distance] : originals.extract(range))
    os::unmap(part.movedBy(distance));
}

bool AddressSpace::keepInMemory(AddressRange range) {
  ordinary.forget(range);
  reserved.erase(range);
  moveOffScratch(range);
  keptInMemory.join(range, true);
  return !scratch.overlaps(range);
}

void AddressSpace::prepareForPinning(AddressRange range) {
  const std::vector<AddressRange> parts = scratch.partsOf(range);
  if (parts.empty())
    return;
  worldStop.runOrAwaitIdle([&] { moveOffScratch(range); });
  for (const AddressRange &part : parts)
    if (!scratch.overlaps(part))
      ordinary.adopt(part, OrdinaryMemory::Kind::Unmovable);
}

void AddressSpace::moveOffScratch(AddressRange range) {
  if (!scratch.overlaps(range))
    return;
  const std::vector<os::Mapping> mappings = os::readMappings(range);
  scratch.dropUnmapped(range, mappings);
  for (const AddressRange &part : scratch.partsOf(range))
    for (const os::Mapping &mapping : os::mappingsWithin(part, mappings))
      replace(mapping.range, [&] { return os::makeOrdinary(mapping.range, mapping.protection); });
}

void AddressSpace::handle(Monitor::Event event) {
  if (event == Monitor::Event::Untouched) {
    ordinary.migrateUntouched();
  } else if (event == Monitor::Event::Growth) {
    if (scratch.hasCopyOnWrite())
      fork.endCopyOnWrite();
    placer.noteGrowth();
  } else {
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
  if (!scratch.copyOnWritePartsOf(range).empty())
    fork.endCopyOnWrite(range);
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
  placer.settle({.hasCopyOnWrite = scratch.hasCopyOnWrite(),
                 .needsTimer = fork.awaitsChildren() || scratch.space().isSparse()});
}

void AddressSpace::announce(const Regions &regions, uintptr_t distance) {
  for (auto [range, region] : regions) {
    region.origin += distance;
    pagedRegions.add(range.movedBy(distance), region);
  }
}

void AddressSpace::moved(AddressRange range, uintptr_t distance) {
  pagedRegions.moveAdvice(range, distance);
  scratch.moved(range, distance);
  ordinary.moved(range, distance);
  for (RangeMap<bool> *ranges : {&reserved, &withoutReservation, &mappedEarly, &keptInMemory})
    for (const auto &entry : ranges->extract(range))
      ranges->join(entry.range.movedBy(distance), true);
  for (const auto &[part, away] : originals.extract(range))
    originals.assign(part.movedBy(distance), away - distance);
}

} // namespace pagehint
