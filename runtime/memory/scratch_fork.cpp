#include "memory/scratch_fork.h"

#include "os/page_map.h"
#include "os/virtual_memory.h"

#include <algorithm>
#include <thread>

namespace pagehint {
namespace {

using namespace std::chrono_literals;

void setProtections(const std::vector<os::Mapping> &mappings, int added) {
  for (const os::Mapping &mapping : mappings)
    os::protect(mapping.range, mapping.protection | added);
}

Error copyingError(int number) {
  return {number == EFAULT ? "a page is inaccessible, and without /proc it cannot be opened"
                           : "scratch cannot be written: " + os::describeError(number)};
}

} // namespace

void ScratchFork::prepare(bool mayCopyOnWrite) {
  if (scratch_.bytes() == 0)
    return;
  ForChild &child = forChild_.emplace(ForChild{.space = ScratchSpace(scratch_.space().folder())});
  // A device would go on writing to the pages that the parent no longer sees.
  const bool isAll = mayCopyOnWrite && !os::mayHavePinnedMemory();
  bool changesAny = isAll;
  scratch_.parts().forEach(AllAddresses, [&](AddressRange, const Part &part) {
    changesAny |= part.contents == Contents::LibcHeap;
  });
  // A discard that is under way must not reach the file once the child has it.
  for (const auto &[range, part] : scratch_.parts().entries())
    if (isAll || part.contents == Contents::LibcHeap)
      pagedRegions_.remove(range);
  // With threads running, the C library could give up a part between the look and the remapping.
  if (!changesAny || !worldStop_.run([&] { makeCopyOnWrite(isAll, child); }))
    makeCopyOnWrite(false, child);
  for (const auto &[range, part] : scratch_.parts().entries())
    if (!pagedRegions_.overlaps(range))
      scratch_.record(range, part);
  if (!child.error)
    copyTheRest(child);
  lastFork_ = Clock::now();
}

void ScratchFork::makeCopyOnWrite(bool isAll, ForChild &child) {
  const std::vector<os::Mapping> mappings = os::readMappings();
  scratch_.dropUnmapped(AllAddresses, mappings);
  std::vector<RangeMap<Part>::Entry> chosen = scratch_.parts().entries();
  std::erase_if(chosen, [&](const auto &entry) {
    const Part &part = entry.value;
    return !part.isCopyOnWrite && part.contents != Contents::LibcHeap &&
           (!isAll || !part.reservation.isOpen() || os::isLocked(entry.range));
  });
  std::vector<std::pair<AddressRange, ScratchMemory::Reservation>> shared;
  shared.reserve(chosen.size());
  for (const auto &[range, part] : chosen)
    shared.emplace_back(range, part.reservation);
  child.locks = scratch_.space().lockForChild(shared);

  for (const auto &[range, part] : chosen) {
    if (part.isCopyOnWrite && child.locks == nullptr)
      child.error = Error{"it cannot be locked: " + os::describeError(errno)};
    if (part.isCopyOnWrite || child.locks == nullptr || !part.reservation.isOpen())
      continue;
    for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
      if (part.reservation.map(mapping.range, mapping.protection, true))
        scratch_.record(mapping.range, {part.reservation, part.contents, true});
      else // An older kernel has unmapped it by now.
        part.reservation.map(mapping.range, mapping.protection);
  }
  if (!chosen.empty())
    bytesOfChildren_ = SIZE_MAX;
}

void ScratchFork::copyTheRest(ForChild &child) const {
  std::vector<RangeMap<Part>::Entry> rest = scratch_.parts().entries();
  std::erase_if(rest, [](const auto &entry) { return entry.value.isCopyOnWrite; });
  if (rest.empty())
    return;
  // The program may have put guard pages in its allocations.
  const std::vector<os::Mapping> mappings = os::readMappings();
  for (const auto &entry : rest)
    for (const os::Mapping &mapping : os::mappingsWithin(entry.range, mappings))
      if (mapping.protection != os::ReadWrite)
        child.protections.push_back(mapping);
  setProtections(child.protections, PROT_READ);
  const ScratchMemory::Reservation *revealed = nullptr;
  for (const auto &[range, part] : rest) {
    if (revealed == nullptr || !part.reservation.isInSameFileAs(*revealed))
      revealed = part.reservation.revealStores() ? &part.reservation : nullptr;
    if (!child.error)
      child.error = copyPart(range, part, revealed != nullptr, child);
  }
  setProtections(child.protections, 0);
}

std::optional<Error> ScratchFork::copyPart(AddressRange range, const Part &part, bool maySkipBlanks,
                                           ForChild &child) const {
  if (part.contents == Contents::LibcHeap)
    return Error{"the C library's heap is there, and cannot be mapped again"};
  const Result<ScratchMemory::Reservation> copy = child.space.reserve(range);
  if (!copy)
    return copy.error();
  child.copies.assign(range, {*copy, part.contents});
  for (AddressRange rest = range; !rest.empty(); rest.begin = firstChunkOf(rest).end) {
    if (maySkipBlanks && part.reservation.isBlank(firstChunkOf(rest)))
      continue;
    if (!ScratchMemory::save(*copy, firstChunkOf(rest), false))
      return copyingError(errno);
    counters_.add(Counter::BytesCopiedForFork, firstChunkOf(rest).size());
  }
  return std::nullopt;
}

std::optional<Error> ScratchFork::resumeInParent() {
  const std::optional<ForChild> child = std::exchange(forChild_, std::nullopt);
  return child ? child->error : std::nullopt;
}

bool ScratchFork::resumeInChild() {
  bytesOfChildren_.reset();
  std::optional<ForChild> child = std::exchange(forChild_, std::nullopt);
  if (!child) {
    scratch_.space().continueInChild(nullptr, ScratchSpace(""));
    return true;
  }
  if (child->error)
    return false;
  scratch_.space().continueInChild(std::move(child->locks), std::move(child->space));
  for (const auto &[range, copy] : child->copies.entries()) {
    if (!copy.reservation.map(range)) {
      os::report("a child process cannot have its own scratch: " + os::mappingError(errno).message);
      return false;
    }
    scratch_.record(range, copy);
  }
  setProtections(child->protections, 0);
  return true;
}

template <typename Visit>
bool ScratchFork::forEachWritable(Visit visit) {
  return worldStop_.run([&] {
    if (os::mayHavePinnedMemory())
      return;
    const std::vector<os::Mapping> mappings = os::readMappings();
    scratch_.dropUnmapped(AllAddresses, mappings);
    for (const auto &[range, part] : scratch_.parts().entries())
      for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
        if (part.isCopyOnWrite && mapping.isWritable() && !os::isLocked(mapping.range))
          visit(mapping, part);
  });
}

void ScratchFork::reclaimFromChildren() {
  scratch_.space().releaseRetained();
  if (bytesOfChildren_) {
    size_t bytes = 0;
    bool isAnyFree = false;
    scratch_.parts().forEach(AllAddresses, [&](AddressRange range, const Part &part) {
      if (!part.isCopyOnWrite || part.reservation.isInherited())
        return;
      const bool isShared = part.reservation.isSharedWithOthers(range);
      bytes += isShared ? range.size() : 0;
      isAnyFree |= !isShared;
    });
    if (isAnyFree && bytes < *bytesOfChildren_)
      forEachWritable(
          [&](const os::Mapping &mapping, const Part &part) { writeBack(mapping, part); });
    bytesOfChildren_ = bytes > 0 ? std::optional(bytes) : std::nullopt;
  }
}

void ScratchFork::endCopyOnWrite(AddressRange aboutToBeWritten) {
  forEachWritable([&](const os::Mapping &mapping, const Part &part) {
    while (!part.reservation.isInherited() && part.reservation.isSharedWithOthers(mapping.range) &&
           Clock::now() < lastFork_ + tuning.timeToExec)
      std::this_thread::sleep_for(1ms);
    if (!writeBack(mapping, part))
      copyWritten(mapping, part.contents, aboutToBeWritten);
  });
}

/// Saves the pages that have been written in their old place, and maps that shared again.
bool ScratchFork::writeBack(const os::Mapping &mapping, const Part &part) {
  const ScratchMemory::Reservation &reservation = part.reservation;
  const std::optional<os::PageMap::Runs> written = reservation.isSharedWithOthers(mapping.range)
                                                       ? std::nullopt
                                                       : os::PageMap().anonymousRuns(mapping.range);
  if (!written)
    return false;
  AddressRange done{mapping.range.begin, mapping.range.begin};
  const auto shareUpTo = [&](uintptr_t end) {
    if (end == done.end || reservation.map({done.end, end}, mapping.protection))
      done.end = end;
    return done.end == end;
  };
  // Each run is remapped at once, which frees its memory for the next one's page cache.
  const auto saveRun = [&](const os::PageMap::Run &run) {
    for (AddressRange rest = run.range; !rest.empty(); rest.begin = firstChunkOf(rest).end)
      if (!reservation.save(firstChunkOf(rest), rest.begin) || !shareUpTo(firstChunkOf(rest).end))
        return false;
    return true;
  };
  if (std::ranges::all_of(*written, saveRun))
    shareUpTo(mapping.range.end);
  if (!done.empty())
    scratch_.record(done, {reservation, part.contents});
  return true;
}

void ScratchFork::copyWritten(const os::Mapping &mapping, Contents contents,
                              AddressRange aboutToBeWritten) {
  RangeMap<bool> units;
  const auto addUnitsOf = [&](AddressRange range) {
    if (!range.empty())
      units.join(mapping.range.intersect({alignDown(range.begin, tuning.copyUnit),
                                          alignUp(range.end, tuning.copyUnit)}),
                 true);
  };
  addUnitsOf(aboutToBeWritten.intersect(mapping.range));
  // A counter here and a flag there are no reason to copy.
  std::map<uintptr_t, size_t> writtenBytes;
  const os::PageMap::Runs all{{mapping.range}};
  for (const os::PageMap::Run &run : os::PageMap().anonymousRuns(mapping.range).value_or(all))
    if ((writtenBytes[run.range.begin / tuning.copyUnit] += run.range.size()) >= 64 * KiB)
      addUnitsOf(run.range);
  for (const AddressRange &range : units.rangesWithin(AllAddresses)) {
    os::Mapping part = mapping;
    part.range = range;
    if (const std::optional<Error> error = scratch_.moveIn(part, contents)) {
      warnings_.once(Warning::ForkedWrites,
                     "what is written after fork stays in memory: " + error->message);
      return;
    }
    counters_.add(Counter::BytesCopiedForFork, range.size());
  }
}

} // namespace pagehint
