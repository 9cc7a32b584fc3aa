#include "memory/migrator.h"

#include "memory/libc_memory.h"
#include "memory/placement.h"
#include "os/page_map.h"

namespace pagehint {
namespace {

/// As a multiple of the time that a try took which left too much that may yet move.
constexpr int RestAfterRefusal = 30;

} // namespace

std::vector<AddressRange> unwrittenParts(AddressRange range, size_t unitBytes) {
  constexpr size_t MostParts = 8192;
  const std::optional<os::PageMap::Runs> written = os::PageMap().anonymousRuns(range);
  if (!written)
    return {};
  std::vector<AddressRange> parts;
  const auto add = [&](uintptr_t begin, uintptr_t end) {
    if (const AddressRange part{alignUp(begin, unitBytes), alignDown(end, unitBytes)};
        part.size() >= 64 * KiB)
      parts.push_back(part);
  };
  for (const os::PageMap::Run &run : *written)
    add(std::exchange(range.begin, run.range.end), run.range.begin);
  add(range.begin, range.end);
  std::ranges::sort(parts, std::greater(), &AddressRange::size);
  parts.resize(std::min(parts.size(), MostParts));
  return parts;
}

std::optional<Error> Migrator::migrateDownTo(size_t allowance) {
  if (bytes() <= allowance || Clock::now() < nextMigration_ || movableLargestFirst().empty())
    return std::nullopt;
  std::optional<Error> error;
  const Time start = Clock::now();
  std::ignore = worldStop_.runOrAwaitIdle([&](const Exclusive &exclusive) {
    if (exclusive.mayRaceWithDevice()) {
      // Parts of huge pages are slow, so they are the last resort.
      for (const size_t unitBytes : {HugePageBytes, os::pageBytes()})
        if (!error)
          error = migrateUntouched(exclusive, unitBytes, allowance);
      return;
    }
    if (exclusive.hasStoppedThreads())
      error = migrateNeighbours(exclusive, allowance);
    const std::vector<os::Mapping> mappings = os::readMappings();
    for (const AddressRange &range : movableLargestFirst())
      if (auto failure = bytes() > allowance ? migrate(exclusive, range, mappings) : std::nullopt)
        error = std::move(failure);
  });
  if (bytes() > allowance && !movableLargestFirst().empty())
    nextMigration_ = Clock::now() + (Clock::now() - start) * RestAfterRefusal;
  return error;
}

/// A huge page that is only partly mapped takes a fault for each small page, and each fault goes
/// through all of it. Arrays of a few megabytes would be little else. So those that adjoin move as
/// one, with the C library's headers between them.
std::optional<Error> Migrator::migrateNeighbours(const Exclusive &exclusive, size_t allowance) {
  constexpr size_t LargestBytes = 8 * HugePageBytes;
  std::vector<AddressRange> ranges = movableLargestFirst();
  auto enough = ranges.begin();
  for (size_t left = bytes(); left > allowance && enough != ranges.end(); ++enough)
    left -= enough->size();
  ranges.erase(enough, ranges.end());
  std::erase_if(ranges, [&](AddressRange range) {
    return range.size() > LargestBytes || table_.at(range.begin).home != Home(home::Ordinary());
  });
  std::ranges::sort(ranges, {}, &AddressRange::begin);
  const std::vector<os::Mapping> mappings = os::readMappings();
  for (auto first = ranges.begin(), last = first; first != ranges.end(); first = ++last) {
    while (last + 1 != ranges.end() && last[1].begin - last->end <= 2 * os::pageBytes())
      ++last;
    const AddressRange whole{first->begin, last->end};
    if (last == first || !os::isPlainMemory(whole, mappings) || table_.isAnyPaged(whole) ||
        table_.has(&Record::isKept, whole))
      continue;
    if (auto error = mover_.toScratch(exclusive, {whole, os::ReadWrite}, Contents::LibcHeap))
      return error;
    counters_.add(Counter::AllocationsMigrated, last - first + 1);
  }
  return std::nullopt;
}

void Migrator::migrateUntouched() {
  if (movableLargestFirst().empty())
    return;
  std::ignore = worldStop_.run(
      [&](const Exclusive &exclusive) { migrateUntouched(exclusive, HugePageBytes, 0); });
}

std::optional<Error> Migrator::migrateUntouched(const Exclusive &exclusive, size_t unitBytes,
                                                size_t allowance) {
  const std::vector<os::Mapping> mappings = os::readMappings();
  for (const AddressRange &range : movableLargestFirst())
    for (const AddressRange &part :
         bytes() > allowance ? unwrittenParts(range, unitBytes) : std::vector<AddressRange>())
      if (std::optional<Error> error =
              os::isPlainMemory(part, mappings) ? migrate(exclusive, part, mappings) : std::nullopt)
        return error;
  return std::nullopt;
}

std::optional<Error> Migrator::migrate(const Exclusive &exclusive, AddressRange range,
                                       const std::vector<os::Mapping> &mappings) {
  const auto known = table_.find<home::Ordinary>(range);
  const Contents contents = known ? known->value.contents : Contents::Data;
  const size_t before = bytes();
  std::optional<Error> error;
  // A stack is executable in a program that has trampolines. Anything else that is holds code.
  for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
    if (!error && !mapping.isShared &&
        (contents == Contents::Stack ? mapping.isWritable()
                                     : mapping.protection == os::ReadWrite) &&
        !mapping.range.contains(addressOf(__builtin_frame_address(0))))
      error = mover_.toScratch(exclusive, mapping, contents);
  counters_.add(Counter::AllocationsMigrated, bytes() < before ? 1 : 0);
  if (error)
    return error;
  // Guard pages and the like are not worth another try.
  for (const auto &left : table_.all<home::Ordinary>(range))
    table_.setHome(left.range, home::Ordinary{.isMovable = false});
  return std::nullopt;
}

Result<bool> Migrator::migrateLibcMemory(bool hasUnseenChunks) {
  std::optional<Error> error;
  bool hasMovedHeaps = false;
  // Idle threads are not enough: the heaps could then not be taken back from a child.
  std::ignore = worldStop_.run([&](const Exclusive &exclusive) {
    if (exclusive.mayRaceWithDevice())
      return;
    const std::vector<os::Mapping> mappings = os::readMappings();
    scratch_.dropUnmapped(AllAddresses, mappings);
    const auto moveAll = [&](const std::vector<os::Mapping> &found, Contents contents) {
      for (os::Mapping mapping : found) {
        RangeMap<bool> parts;
        parts.assign(mapping.range, true);
        for (const auto &kept : table_.all(&Record::isKept, mapping.range))
          parts.erase(kept.range);
        for (const AddressRange &part : parts.rangesWithin(AllAddresses))
          if (!error && part.size() >= LargeBytes && !table_.isAnyPaged(part)) {
            mapping.range = part;
            error = mover_.toScratch(exclusive, mapping, contents);
            counters_.add(Counter::AllocationsMigrated, error ? 0 : 1);
          }
      }
    };
    const std::vector<os::Mapping> heaps = findHeaps(mappings, [&](uintptr_t address) {
      const auto part = table_.find<home::Scratch>({address, address + 1});
      return part && part->value.contents == Contents::LibcHeap;
    });
    if (hasUnseenChunks)
      moveAll(findMappedChunks(mappings), Contents::LibcHeap);
    moveAll(heaps, Contents::LibcHeap);
    hasMovedHeaps = !error;
    moveAll(findMainStack(mappings), Contents::Stack);
  });
  return error ? Result<bool>(*error) : hasMovedHeaps;
}

void Migrator::swapDownTo(size_t allowance) {
  for (const AddressRange &range : movableLargestFirst())
    if (bytes() > allowance)
      table_.setHome(range, home::InPlace{Region::inSwap()});
}

std::vector<AddressRange> Migrator::movableLargestFirst() const {
  std::vector<AddressRange> movable;
  for (const auto &[range, ordinary] : table_.all<home::Ordinary>())
    if (ordinary.isMovable)
      movable.push_back(range);
  std::ranges::sort(movable, std::greater(), &AddressRange::size);
  return movable;
}

} // namespace pagehint
