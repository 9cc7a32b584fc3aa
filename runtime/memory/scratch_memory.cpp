#include "memory/scratch_memory.h"

#include "os/page_map.h"
#include "os/virtual_memory.h"

#include <cerrno>

namespace pagehint {
namespace {

/// A mapping that grows by small steps is one region up to this size, and then starts another.
/// The pager forgets what it knew of a region that is joined to.
constexpr size_t MostJoinedBytes = 64 * MiB;

/// A move starts with memory full, and the kernel cannot reclaim pages that it is still writing.
/// So this much is freed before the page cache is used.
constexpr size_t HeadroomBytes = 8 * MiB;

} // namespace

std::vector<AddressRange> ScratchMemory::copyOnWritePartsOf(AddressRange range) const {
  std::vector<AddressRange> found;
  parts_.forEach(range, [&](AddressRange within, const Part &part) {
    if (part.isCopyOnWrite)
      found.push_back(within);
  });
  return found;
}

std::optional<Error> ScratchMemory::mapZeroed(AddressRange range) {
  const auto extending = [&](AddressRange neighbour, bool isAbove) {
    const auto *entry = parts_.find(neighbour);
    return entry != nullptr && entry->value.contents == Contents::Data &&
                   !entry->value.isCopyOnWrite && entry->value.reservation.extend(range, isAbove)
               ? entry
               : nullptr;
  };
  const auto *beside = extending({range.begin - 1, range.begin}, true);
  if (beside == nullptr)
    beside = extending({range.end, range.end + 1}, false);
  const Result<Reservation> reservation =
      beside != nullptr ? beside->value.reservation : space_.reserve(range);
  if (!reservation)
    return reservation.error();
  if (!reservation->map(range)) {
    Error error = os::mappingError(errno);
    reservation->release(range);
    return error;
  }
  if (beside != nullptr && beside->range.size() < MostJoinedBytes)
    range = {std::min(range.begin, beside->range.begin), std::max(range.end, beside->range.end)};
  record(range, {*reservation});
  return std::nullopt;
}

std::optional<Error> ScratchMemory::moveIn(const os::Mapping &mapping, Contents contents) {
  const Result<Reservation> reservation = space_.reserve(mapping.range);
  if (!reservation)
    return reservation.error();
  const os::PageMap pageMap;
  std::optional<Error> error;
  size_t freedBytes = 0;
  AddressRange rest = mapping.range;
  while (!rest.empty() && !error) {
    AddressRange chunk = firstChunkOf(rest);
    const auto isUntouched = [&](AddressRange range) {
      return mapping.isAnonymous() && pageMap.isUntouched(range);
    };
    const bool isBlank = isUntouched(chunk);
    // Gigabytes may be untouched.
    for (size_t more = HugePageBytes; isBlank && chunk.end < rest.end; more *= 2) {
      const AddressRange next = rest.intersect({chunk.end, chunk.end + more});
      if (!isUntouched(next))
        break;
      chunk.end = next.end;
    }
    const bool isFrugal = freedBytes < HeadroomBytes;
    freedBytes += isBlank ? 0 : chunk.size();
    if (!isBlank && !save(*reservation, chunk, isFrugal))
      error = Error{"scratch cannot be written: " + os::describeError(errno)};
    else if (!reservation->map(chunk, mapping.protection))
      error = os::mappingError(errno);
    else
      rest.begin = chunk.end;
  }
  if (!rest.empty())
    reservation->release(rest);
  if (const AddressRange done{mapping.range.begin, rest.begin}; !done.empty()) {
    pagedRegions_.remove(done);
    unmapped(done);
    record(done, {*reservation, contents});
  }
  return error;
}

bool ScratchMemory::save(const Reservation &reservation, AddressRange chunk, bool isFrugal) {
  if (!os::prefaultForReading(chunk))
    return false;
  return os::isAllZeros(chunk) ||
         (isFrugal ? reservation.saveFrugally(chunk) : reservation.save(chunk, chunk.begin));
}

void ScratchMemory::record(AddressRange range, const Part &part) {
  parts_.assign(range, part);
  Region region = part.reservation.region();
  region.mayVanish = part.contents != Contents::Data || !seesUnmapping_;
  region.canDiscard &= !region.mayVanish && !part.isCopyOnWrite;
  if (part.isCopyOnWrite)
    region.backing = Backing::ReadOnlyFile;
  pagedRegions_.add(range, region);
}

bool ScratchMemory::reset(AddressRange part, std::optional<uintptr_t> source) {
  const Reservation &reservation = parts_.find(part)->value.reservation;
  // The mapping is the last resort, once the program has closed the descriptor.
  if (!source)
    return os::zeroPart(reservation.region(), part) ||
           os::madvise(pointerTo(part.begin), part.size(), MADV_REMOVE) == 0 ||
           os::overwriteShared(part, std::nullopt);
  for (AddressRange rest = part; !rest.empty(); rest.begin = firstChunkOf(rest).end) {
    const uintptr_t from = *source + (rest.begin - part.begin);
    if (!reservation.save(firstChunkOf(rest), from) &&
        !os::overwriteShared(firstChunkOf(rest), from))
      return false;
  }
  return true;
}

size_t ScratchMemory::poison(AddressRange range) const {
  size_t bytes = 0;
  parts_.forEach(range, [&](AddressRange within, const Part &part) {
    if (part.contents == Contents::Data && !part.isCopyOnWrite && part.reservation.poison(within))
      bytes += within.size();
  });
  return bytes;
}

void ScratchMemory::unmapped(AddressRange range) {
  for (const auto &[within, part] : parts_.extract(range))
    part.reservation.release(within);
}

void ScratchMemory::moved(AddressRange range, uintptr_t distance) {
  for (auto &[within, part] : parts_.extract(range)) {
    part.reservation = part.reservation.movedBy(distance);
    parts_.assign(within.movedBy(distance), part);
  }
}

void ScratchMemory::dropUnmapped(AddressRange range, const std::vector<os::Mapping> &mappings) {
  if (mappings.empty())
    return;
  RangeMap<bool> gone;
  for (const AddressRange &part : partsOf(range))
    gone.assign(part, true);
  for (const os::Mapping &mapping : mappings)
    parts_.forEach(mapping.range, [&](AddressRange within, const Part &part) {
      // Not the inode, which an overlay file system reports differently here.
      if (mapping.inode != 0 && mapping.isShared != part.isCopyOnWrite &&
          mapping.origin == part.reservation.region().origin)
        gone.erase(within);
    });
  for (const AddressRange &part : gone.rangesWithin(AllAddresses)) {
    pagedRegions_.remove(part);
    unmapped(part);
  }
}

} // namespace pagehint
