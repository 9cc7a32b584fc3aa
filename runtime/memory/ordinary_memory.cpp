#include "memory/ordinary_memory.h"

#include "memory/libc_memory.h"
#include "memory/placement.h"
#include "os/page_map.h"
#include "os/virtual_memory.h"

namespace pagehint {
namespace {

using namespace std::chrono_literals;

constexpr Duration PauseAfterRefusal = 10s;

} // namespace

void OrdinaryMemory::forgetStacks() {
  for (const auto &[range, kind] : ranges_.entries())
    if (kind == Kind::Stack)
      ranges_.erase(range);
}

void OrdinaryMemory::moved(AddressRange range, uintptr_t distance) {
  for (const auto &[part, kind] : ranges_.extract(range))
    ranges_.join(part.movedBy(distance), kind);
}

std::optional<Error> OrdinaryMemory::migrateDownTo(size_t allowance) {
  if (bytes() <= allowance || Clock::now() < nextMigration_)
    return std::nullopt;
  const std::vector<AddressRange> candidates = movableLargestFirst();
  if (candidates.empty())
    return std::nullopt;
  std::optional<Error> error;
  bool isPinned = false;
  const bool hasRun = worldStop_.runOrAwaitIdle([&] {
    // There is no telling which pages a device has, but it has none that are untouched.
    isPinned = os::mayHavePinnedMemory();
    if (!isPinned && worldStop_.hasStoppedThreads())
      error = migrateNeighbours(candidates, allowance);
    const std::vector<os::Mapping> mappings = os::readMappings();
    for (const AddressRange &range : movableLargestFirst()) {
      if (bytes() <= allowance)
        return;
      if (auto failure = isPinned ? migrateUntouched(range, mappings) : migrate(range, mappings))
        error = std::move(failure);
    }
  });
  if (!hasRun || isPinned || error)
    nextMigration_ = Clock::now() + PauseAfterRefusal;
  return error;
}

/// A huge page that is only partly mapped takes a fault for each small page, and each fault goes
/// through all of it. Arrays of a few megabytes would be little else. So those that adjoin move as
/// one, with the C library's headers between them.
std::optional<Error> OrdinaryMemory::migrateNeighbours(std::vector<AddressRange> largestFirst,
                                                       size_t allowance) {
  constexpr size_t LargestBytes = 8 * HugePageBytes;
  auto enough = largestFirst.begin();
  for (size_t left = bytes(); left > allowance && enough != largestFirst.end(); ++enough)
    left -= enough->size();
  std::vector<AddressRange> ranges(largestFirst.begin(), enough);
  std::erase_if(ranges, [&](AddressRange range) {
    return range.size() > LargestBytes || ranges_.find(range)->value != Kind::Data;
  });
  std::ranges::sort(ranges, {}, &AddressRange::begin);
  const std::vector<os::Mapping> mappings = os::readMappings();
  for (auto first = ranges.begin(), last = first; first != ranges.end(); first = ++last) {
    while (last + 1 != ranges.end() && last[1].begin - last->end <= 2 * os::pageBytes())
      ++last;
    const AddressRange whole{first->begin, last->end};
    if (last == first || !os::isPlainMemory(whole, mappings) || pagedRegions_.overlaps(whole) ||
        keptInMemory_.find(whole) != nullptr)
      continue;
    if (std::optional<Error> error = moveIn({whole, os::ReadWrite}, Contents::LibcHeap))
      return error;
    counters_.add(Counter::AllocationsMigrated, last - first + 1);
  }
  return std::nullopt;
}

void OrdinaryMemory::migrateUntouched() {
  worldStop_.run([&] {
    const std::vector<os::Mapping> mappings = os::readMappings();
    for (const AddressRange &range : movableLargestFirst())
      migrateUntouched(range, mappings);
  });
}

std::optional<Error> OrdinaryMemory::migrateUntouched(AddressRange range,
                                                      const std::vector<os::Mapping> &mappings) {
  const std::optional<os::PageMap::Runs> touched = os::PageMap().anonymousRuns(range);
  if (!touched)
    return std::nullopt;
  RangeMap<bool> untouched;
  untouched.assign({alignUp(range.begin, HugePageBytes), alignDown(range.end, HugePageBytes)},
                   true);
  for (const os::PageMap::Run &run : *touched)
    untouched.erase(
        {alignDown(run.range.begin, HugePageBytes), alignUp(run.range.end, HugePageBytes)});
  for (const AddressRange &part : untouched.rangesWithin(AllAddresses))
    if (std::optional<Error> error =
            os::isPlainMemory(part, mappings) ? migrate(part, mappings) : std::nullopt)
      return error;
  return std::nullopt;
}

std::optional<Error> OrdinaryMemory::migrate(AddressRange range,
                                             const std::vector<os::Mapping> &mappings) {
  const auto *known = ranges_.find(range);
  const bool isStack = known != nullptr && known->value == Kind::Stack;
  const size_t before = bytes();
  std::optional<Error> error;
  // A stack is executable in a program that has trampolines. Anything else that is holds code.
  for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
    if (!error && !mapping.isShared &&
        (isStack ? mapping.isWritable() : mapping.protection == os::ReadWrite) &&
        !mapping.range.contains(addressOf(__builtin_frame_address(0))))
      error = moveIn(mapping, isStack ? Contents::Stack : Contents::Data);
  counters_.add(Counter::AllocationsMigrated, bytes() < before ? 1 : 0);
  // Guard pages and the like are not worth another try.
  for (const AddressRange &left : error ? std::vector<AddressRange>() : ranges_.rangesWithin(range))
    ranges_.assign(left, Kind::Unmovable);
  return error;
}

std::optional<Error> OrdinaryMemory::moveIn(const os::Mapping &mapping, Contents contents) {
  if (os::isLocked(mapping.range))
    return std::nullopt;
  std::optional<Error> error = scratch_.moveIn(mapping, contents);
  for (const AddressRange &part : scratch_.partsOf(mapping.range))
    ranges_.erase(part);
  return error;
}

Result<bool> OrdinaryMemory::migrateLibcMemory(bool hasUnseenChunks) {
  std::optional<Error> error;
  bool hasMovedHeaps = false;
  // Idle threads are not enough: the heaps could then not be taken back from a child.
  worldStop_.run([&] {
    if (os::mayHavePinnedMemory())
      return;
    const std::vector<os::Mapping> mappings = os::readMappings();
    scratch_.dropUnmapped(AllAddresses, mappings);
    const auto moveAll = [&](const std::vector<os::Mapping> &found, Contents contents) {
      for (os::Mapping mapping : found) {
        RangeMap<bool> parts;
        parts.assign(mapping.range, true);
        keptInMemory_.forEach(mapping.range, [&](AddressRange kept, bool) { parts.erase(kept); });
        for (const AddressRange &part : parts.rangesWithin(AllAddresses))
          if (!error && part.size() >= LargeBytes && !pagedRegions_.overlaps(part)) {
            mapping.range = part;
            error = moveIn(mapping, contents);
            counters_.add(Counter::AllocationsMigrated, error ? 0 : 1);
          }
      }
    };
    const std::vector<os::Mapping> heaps = findHeaps(mappings, [&](uintptr_t address) {
      const auto *entry = scratch_.parts().find({address, address + 1});
      return entry != nullptr && entry->value.contents == Contents::LibcHeap;
    });
    if (hasUnseenChunks)
      moveAll(findMappedChunks(mappings), Contents::LibcHeap);
    moveAll(heaps, Contents::LibcHeap);
    hasMovedHeaps = !error;
    moveAll(findMainStack(mappings), Contents::Stack);
  });
  return error ? Result<bool>(*error) : hasMovedHeaps;
}

void OrdinaryMemory::swapDownTo(size_t allowance) {
  for (const AddressRange &range : movableLargestFirst()) {
    if (bytes() <= allowance)
      return;
    ranges_.erase(range);
    pagedRegions_.add(range, Region::inSwap());
  }
}

std::vector<AddressRange> OrdinaryMemory::movableLargestFirst() const {
  std::vector<AddressRange> movable;
  ranges_.forEach(AllAddresses, [&](AddressRange range, Kind kind) {
    if (kind != Kind::Unmovable)
      movable.push_back(range);
  });
  std::ranges::sort(movable, std::greater(), &AddressRange::size);
  return movable;
}

} // namespace pagehint
