#include "memory/scratch_fork.h"

#include "memory/migrator.h"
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

/// The parts of a mapping that no device can be writing to.
std::vector<os::Mapping> partsOutOfReach(const Exclusive &exclusive, os::Mapping mapping) {
  if (!exclusive.mayRaceWithDevice())
    return {mapping};
  std::vector<os::Mapping> parts;
  for (const AddressRange &part : unwrittenParts(mapping.range, os::pageBytes())) {
    mapping.range = part;
    parts.push_back(mapping);
  }
  return parts;
}

/// The parts of a copy-on-write range that are being written.
std::vector<AddressRange> unitsToCopy(AddressRange whole, AddressRange aboutToBeWritten) {
  RangeMap<bool> units;
  const auto addUnitsOf = [&](AddressRange range) {
    if (!range.empty())
      units.join(whole.intersect({alignDown(range.begin, tuning.copyUnit),
                                  alignUp(range.end, tuning.copyUnit)}),
                 true);
  };
  addUnitsOf(aboutToBeWritten.intersect(whole));
  // A counter here and a flag there are no reason to copy.
  std::map<uintptr_t, size_t> writtenBytes;
  const os::PageMap::Runs all{{whole}};
  for (const os::PageMap::Run &run : os::PageMap().anonymousRuns(whole).value_or(all))
    if ((writtenBytes[run.range.begin / tuning.copyUnit] += run.range.size()) >= 64 * KiB)
      addUnitsOf(run.range);
  return units.rangesWithin(AllAddresses);
}

} // namespace

void ScratchFork::prepare(bool mayCopyOnWrite) {
  if (table_.totals().scratch == 0)
    return;
  ForChild &child = forChild_.emplace(ForChild{.space = ScratchSpace(scratch_.space().folder())});
  // A device would go on writing to the pages that the parent no longer sees.
  const bool isAll = mayCopyOnWrite && !os::mayHavePinnedMemory();
  auto changing = table_.all<Part>();
  // The pager is about to close its own, which may be the last.
  scratch_.space().regainDescriptor();
  std::erase_if(changing, [&](const auto &run) {
    return !isAll && run.value.contents != Contents::LibcHeap;
  });
  // A discard that is under way must not reach the file once the child has it.
  for (const auto &run : changing)
    link_.withdraw(run.range);
  {
    const PagerLink::Pause pause(link_);
    // With threads running, the C library could give up a part between the look and the remapping.
    if (changing.empty() ||
        !worldStop_.run([&](const Exclusive &) { makeCopyOnWrite(isAll, child); }))
      makeCopyOnWrite(false, child);
    for (const auto &run : changing)
      link_.publish(run.range);
  }
  if (!child.error)
    copyTheRest(child);
  lastFork_ = Clock::now();
}

void ScratchFork::makeCopyOnWrite(bool isAll, ForChild &child) {
  const std::vector<os::Mapping> mappings = os::readMappings();
  scratch_.dropUnmapped(AllAddresses, mappings);
  std::vector<RangeMap<Part>::Entry> chosen = table_.all<Part>();
  std::erase_if(chosen, [&](const auto &entry) {
    const Part &part = entry.value;
    return !part.isCopyOnWrite && part.contents != Contents::LibcHeap &&
           (!isAll || !part.reservation.isOpen() || os::isLocked(entry.range));
  });
  std::vector<std::pair<AddressRange, ScratchSpace::Reservation>> shared;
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
        table_.setHome(mapping.range, Part{part.reservation, part.contents, true});
      else // An older kernel has unmapped it by now.
        part.reservation.map(mapping.range, mapping.protection);
  }
  if (!chosen.empty())
    bytesOfChildren_ = SIZE_MAX;
}

void ScratchFork::copyTheRest(ForChild &child) const {
  std::vector<RangeMap<Part>::Entry> rest = table_.all<Part>();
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
  const ScratchSpace::Reservation *revealed = nullptr;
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
  const Result<ScratchSpace::Reservation> copy = child.space.reserve(range);
  if (!copy)
    return copy.error();
  child.copies.assign(range, {*copy, part.contents});
  for (AddressRange rest = range; !rest.empty(); rest.begin = firstChunkOf(rest).end) {
    if (maySkipBlanks && part.reservation.isBlank(firstChunkOf(rest)))
      continue;
    if (!saveChunk(*copy, firstChunkOf(rest), false))
      return copyingError(errno);
    counters_.add(Counter::BytesCopiedForFork, firstChunkOf(rest).size());
  }
  return std::nullopt;
}

void ScratchFork::shareDescriptors() {
  if (forChild_)
    forChild_->sharesDescriptors = true;
}

std::optional<Error> ScratchFork::resumeInParent() {
  const std::optional<ForChild> child = std::exchange(forChild_, std::nullopt);
  if (child && child->sharesDescriptors)
    keptForChildren_.push_back(child->space);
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
    table_.setHome(range, copy);
  }
  setProtections(child->protections, 0);
  return true;
}

/// Calls `visit(exclusive, mapping, part)` for what is copy-on-write and writable.
template <typename Visit>
bool ScratchFork::forEachWritable(Visit visit) {
  return worldStop_.run([&](const Exclusive &exclusive) {
    const std::vector<os::Mapping> mappings = os::readMappings();
    scratch_.dropUnmapped(AllAddresses, mappings);
    for (const auto &[range, part] : table_.all<Part>())
      for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
        if (part.isCopyOnWrite && mapping.isWritable() && !os::isLocked(mapping.range))
          visit(exclusive, mapping, part);
  });
}

void ScratchFork::reclaimFromChildren() {
  scratch_.space().releaseRetained();
  if (!bytesOfChildren_)
    return;
  size_t bytes = 0;
  bool isAnyFree = false;
  for (const auto &[range, part] : table_.all<Part>())
    if (part.isCopyOnWrite && !part.reservation.isInherited()) {
      const bool isShared = part.reservation.isSharedWithOthers(range);
      bytes += isShared ? range.size() : 0;
      isAnyFree |= !isShared;
    }
  // What stays copy-on-write is seen to when it is written.
  const auto reclaim = [&](const Exclusive &exclusive, const os::Mapping &mapping,
                           const Part &part) {
    for (const os::Mapping &safe : partsOutOfReach(exclusive, mapping))
      std::ignore = mover_.writeBack(exclusive, safe, part);
  };
  if (isAnyFree && bytes < *bytesOfChildren_)
    std::ignore = forEachWritable(reclaim);
  bytesOfChildren_ = bytes > 0 ? std::optional(bytes) : std::nullopt;
}

bool ScratchFork::endCopyOnWrite(AddressRange aboutToBeWritten) {
  return forEachWritable([&](const Exclusive &exclusive, const os::Mapping &mapping,
                             const Part &part) {
    while (!part.reservation.isInherited() && part.reservation.isSharedWithOthers(mapping.range) &&
           Clock::now() < lastFork_ + tuning.timeToExec)
      std::this_thread::sleep_for(1ms);
    const std::vector<AddressRange> units = unitsToCopy(mapping.range, aboutToBeWritten);
    for (const os::Mapping &safe : partsOutOfReach(exclusive, mapping))
      // Beside a device, each further delay would leave more in memory for good.
      if (!mover_.writeBack(exclusive, safe, part) && !units.empty())
        copy(exclusive, safe, part.contents,
             exclusive.mayRaceWithDevice() ? std::vector{safe.range} : units);
  });
}

void ScratchFork::endCopyOnWriteOrWarn(AddressRange aboutToBeWritten) {
  if (!endCopyOnWrite(aboutToBeWritten))
    warnings_.once(Warning::ForkedWrites,
                   "what is written after fork stays in memory, since threads cannot be stopped");
}

void ScratchFork::copy(const Exclusive &exclusive, const os::Mapping &mapping, Contents contents,
                       const std::vector<AddressRange> &parts) {
  for (const AddressRange &range : parts) {
    os::Mapping part = mapping;
    part.range = range;
    if (const std::optional<Error> error = mover_.toScratch(exclusive, part, contents)) {
      warnings_.once(Warning::ForkedWrites,
                     "what is written after fork stays in memory: " + error->message);
      return;
    }
    counters_.add(Counter::BytesCopiedForFork, range.size());
  }
}

} // namespace pagehint
