#include "memory/scratch_memory.h"

#include <cerrno>

namespace pagehint {
namespace {

/// A mapping that grows by small steps is one region up to this size, and then starts another.
/// The pager forgets what it knew of a region that is joined to.
constexpr size_t MostJoinedBytes = 64 * MiB;

bool isSharedData(const home::Scratch &part) {
  return part.contents == Contents::Data && !part.isCopyOnWrite;
}

bool maps(const os::Mapping &mapping, const home::Scratch &part) {
  // Not the inode, which an overlay file system reports differently here.
  return mapping.inode != 0 && mapping.isShared != part.isCopyOnWrite &&
         mapping.origin == part.reservation.region().origin;
}

} // namespace

std::optional<Error> ScratchMemory::mapZeroed(AddressRange range) {
  const auto extending = [&](AddressRange neighbour, bool isAbove) {
    const auto run = table_.find<home::Scratch>(neighbour);
    return run && isSharedData(run->value) && run->value.reservation.extend(range, isAbove)
               ? run
               : std::nullopt;
  };
  auto beside = extending({range.begin - 1, range.begin}, true);
  if (!beside)
    beside = extending({range.end, range.end + 1}, false);
  const Result<ScratchSpace::Reservation> reservation =
      beside ? beside->value.reservation : space_.reserve(range);
  if (!reservation)
    return reservation.error();
  if (!reservation->map(range)) {
    Error error = os::mappingError(errno);
    reservation->release(range);
    return error;
  }
  if (beside && beside->range.size() < MostJoinedBytes)
    range = range.hullWith(beside->range);
  table_.setHome(range, home::Scratch{*reservation});
  return std::nullopt;
}

AddressRange ScratchMemory::borrow(size_t bytes) {
  bytes = alignDown(std::min(bytes, space_.spareBytes()), HugePageBytes);
  // Under `ulimit -v`, another thread may need the addresses.
  const std::optional<AddressRange> range =
      bytes == 0 || os::hasAddressLimit() ? std::nullopt : os::reserve(bytes, HugePageBytes);
  if (!range)
    return {};
  table_.forget(*range);
  if (!mapZeroed(*range).has_value())
    return *range;
  os::unmap(*range);
  return {};
}

bool ScratchMemory::reset(AddressRange part, std::optional<uintptr_t> source) {
  const ScratchSpace::Reservation reservation =
      std::get<home::Scratch>(table_.at(part.begin).home).reservation;
  // The mapping is the last resort, once the program has closed the descriptor.
  if (!source)
    return (reservation.isOpen() && os::zeroPart(reservation.region(), part)) ||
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
  for (const auto &[within, part] : table_.all<home::Scratch>(range))
    if (isSharedData(part) && part.reservation.poison(within))
      bytes += within.size();
  return bytes;
}

void ScratchMemory::freePageTables() {
  const std::vector<os::Mapping> mappings = os::readMappings();
  for (const auto &[range, part] : table_.all<home::Scratch>())
    for (const os::Mapping &mapping : os::mappingsWithin(range, mappings))
      if (isSharedData(part) && maps(mapping, part) && part.reservation.isOpen() &&
          !os::isLocked(mapping.range))
        table_.rehome(mapping.range, part,
                      [&] { return part.reservation.map(mapping.range, mapping.protection); });
}

void ScratchMemory::dropUnmapped(AddressRange range, const std::vector<os::Mapping> &mappings) {
  if (mappings.empty())
    return;
  RangeMap<bool> gone;
  for (const auto &run : table_.all<home::Scratch>(range))
    gone.assign(run.range, true);
  for (const os::Mapping &mapping : mappings)
    for (const auto &[within, part] : table_.all<home::Scratch>(mapping.range.intersect(range)))
      if (maps(mapping, part))
        gone.erase(within);
  for (const AddressRange &part : gone.rangesWithin(AllAddresses))
    table_.setHome(part, home::Unknown());
}

void ScratchMemory::adoptOrdinary(AddressRange range, home::Ordinary ordinary) {
  if (table_.has<home::Scratch>(range))
    dropUnmapped(range, os::readMappings(range));
  for (const auto &run : table_.all<home::Scratch>(range))
    table_.setHome({std::exchange(range.begin, run.range.end), run.range.begin}, ordinary);
  table_.setHome(range, ordinary);
}

} // namespace pagehint
