#include "memory/mover.h"

#include "os/page_map.h"
#include "support/assert.h"

#include <cstring>

namespace pagehint {
namespace {

using Reservation = ScratchSpace::Reservation;

/// A move starts with memory full, and the kernel cannot reclaim pages that it is still writing.
/// So this much is freed before the page cache is used.
constexpr size_t HeadroomBytes = 8 * MiB;

/// The start of a range that has never been touched, in whole chunks. It may be gigabytes.
AddressRange untouchedStartOf(AddressRange range, const os::PageMap &pageMap) {
  AddressRange start{range.begin, range.begin};
  for (AddressRange next = firstChunkOf(range); !next.empty() && pageMap.isUntouched(next);
       next = range.intersect({next.end, next.end + 2 * alignUp(next.size(), HugePageBytes)}))
    start.end = next.end;
  return start;
}

/// A few pages in each huge page of a vast array would otherwise fill the disk.
std::vector<AddressRange> piecesToSave(AddressRange chunk, os::PageMap &pageMap) {
  std::vector<AddressRange> pieces;
  size_t bytes = 0;
  for (const os::PageMap::Run &run :
       pageMap.anonymousRuns(chunk).value_or(os::PageMap::Runs{{chunk}})) {
    pieces.push_back(run.range);
    bytes += run.range.size();
  }
  return bytes < chunk.size() / 16 ? pieces : std::vector{chunk};
}

} // namespace

bool saveChunk(const Reservation &reservation, AddressRange chunk, bool isFrugal) {
  if (!os::prefaultForReading(chunk))
    return false;
  return os::isAllZeros(chunk) ||
         (isFrugal ? reservation.saveFrugally(chunk) : reservation.save(chunk, chunk.begin));
}

std::optional<Error> Mover::toScratch(const Exclusive &exclusive, const os::Mapping &mapping,
                                      Contents contents) {
  PAGEHINT_ASSERT(exclusive.covers(mapping.range) && !mapping.isShared);
  if (!exclusive.mayReplace(mapping.range))
    return std::nullopt;
  const Result<Reservation> reservation = space_.reserve(mapping.range);
  if (!reservation)
    return reservation.error();
  os::PageMap pageMap;
  size_t freedBytes = 0;
  const auto save = [&](AddressRange chunk) {
    const bool isFrugal = freedBytes < HeadroomBytes;
    return std::ranges::all_of(mapping.isAnonymous() ? piecesToSave(chunk, pageMap)
                                                     : std::vector{chunk},
                               [&](AddressRange piece) {
                                 freedBytes += piece.size();
                                 return saveChunk(*reservation, piece, isFrugal && piece == chunk);
                               });
  };
  std::optional<Error> error;
  AddressRange rest = mapping.range;
  while (!rest.empty() && !error) {
    const AddressRange blank =
        mapping.isAnonymous() ? untouchedStartOf(rest, pageMap) : AddressRange{};
    const AddressRange chunk = blank.empty() ? firstChunkOf(rest) : blank;
    if (blank.empty() && !save(chunk))
      error = Error{"scratch cannot be written: " + os::describeError(errno)};
    else if (!reservation->map(chunk, mapping.protection))
      error = os::mappingError(errno);
    else
      rest.begin = chunk.end;
  }
  if (!rest.empty())
    reservation->release(rest);
  table_.setHome({mapping.range.begin, rest.begin}, home::Scratch{*reservation, contents});
  return error;
}

bool Mover::toOrdinary(const Exclusive &exclusive, const os::Mapping &mapping) {
  const AddressRange range = mapping.range;
  PAGEHINT_ASSERT(exclusive.covers(range));
  void *memory = os::mapOwn(range.size());
  if (memory == nullptr)
    return false;
  const AddressRange copy = range.movedBy(addressOf(memory) - range.begin);
  const bool hasMoved = table_.rehome(range, home::Unknown(), [&] {
    os::protect(range, mapping.protection | PROT_READ);
    // Most of a stack is never touched, and must go on taking no memory.
    for (AddressRange page{0, os::pageBytes()}; page.end <= range.size();
         page = page.movedBy(page.size()))
      if (!os::isAllZeros(page.movedBy(range.begin)))
        std::memcpy(pointerTo(copy.begin + page.begin), pointerTo(range.begin + page.begin),
                    page.size());
    return os::moveMapping(copy, range.begin - copy.begin);
  });
  if (!hasMoved)
    os::unmap(copy);
  os::protect(range, mapping.protection);
  return hasMoved;
}

bool Mover::writeBack(const Exclusive &exclusive, const os::Mapping &mapping,
                      const home::Scratch &part) {
  PAGEHINT_ASSERT(exclusive.covers(mapping.range) && part.isCopyOnWrite);
  const Reservation &reservation = part.reservation;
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
  table_.setHome(done, home::Scratch{reservation, part.contents});
  return true;
}

} // namespace pagehint
