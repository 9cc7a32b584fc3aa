// mremap. The kernel would extend a mapping of scratch over whatever follows in the file, so that
// is moved and extended in parts.
#include "memory/program_mappings.h"

#include "os/newer_linux.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"

namespace pagehint {
namespace {

constexpr int Elsewhere = MREMAP_FIXED | MREMAP_DONTUNMAP;

void *failWith(int error) {
  errno = error;
  return MAP_FAILED;
}

/// Whether the kernel would get as far as looking at the mapping.
bool isValid(AddressRange source, size_t newLength, int flags, const void *target) {
  const AddressRange fixed = pagesOf(target, newLength);
  return !source.empty() && newLength > 0 && newLength < AddressLimit &&
         (flags & ~(MREMAP_MAYMOVE | Elsewhere)) == 0 &&
         ((flags & Elsewhere) == 0 || (flags & MREMAP_MAYMOVE) != 0) &&
         ((flags & MREMAP_FIXED) == 0 || (!fixed.empty() && !fixed.overlaps(source))) &&
         ((flags & MREMAP_DONTUNMAP) == 0 || alignUp(newLength, os::pageBytes()) == source.size());
}

void *reserveAlignedLike(AddressRange source, size_t bytes) {
  const std::optional<AddressRange> range =
      os::reserve(bytes, HugePageBytes, source.begin % HugePageBytes);
  return range ? pointerTo(range->begin) : MAP_FAILED;
}

} // namespace

void *ProgramMappings::remap(void *address, size_t length, size_t newLength, int flags,
                             void *target) {
  const os::Remapping remapping;
  const AddressRange source = pagesOf(address, length);
  // A length of 0 asks for a second address. The kernel refuses that for private memory, and would
  // grant it for scratch.
  if (length == 0 && space_.hasScratchIn(pagesOf(address, 1)))
    return failWith(EINVAL);
  if (!isValid(source, newLength, flags, target)) {
    void *moved = os::mremap(address, length, newLength, flags, target);
    table_.forget(pagesOf(moved, newLength));
    return moved;
  }
  newLength = alignUp(newLength, os::pageBytes());
  const size_t growth = saturatingSub(newLength, source.size());
  // A mapping may have been too small to record.
  if (mayUseScratch_ && source.size() < LargeBytes && newLength >= LargeBytes &&
      !table_.has(&Record::isKept, source) && os::isPlainMemory(source, os::readMappings()))
    space_.scratch.adoptOrdinary(source);
  const bool outgrows = growth > 0 && table_.has<home::Ordinary>(source) &&
                        !space_.placer.makeRoom(growth) &&
                        os::isPlainMemory(source, os::readMappings());
  const bool isInParts = outgrows || space_.hasScratchIn(source);
  void *moved = isInParts ? MAP_FAILED : remapAsAsked(source, newLength, flags, target);
  if (isInParts || (moved == MAP_FAILED && errno == EFAULT && isSplitByRuntime(source)))
    moved = remapInParts(source, newLength, flags, target);
  if (growth > 0 && table_.has(&Record::original, pagesOf(moved, newLength)))
    space_.placer.makeRoom(0);
  return moved;
}

/// Whether several mappings may be the parts by which one of the program's has grown.
bool ProgramMappings::isSplitByRuntime(AddressRange range) {
  const ErrnoGuard errnoGuard;
  return table_.bytesWithin(&Record::original, range) == range.size() ||
         ((table_.bytesWithin<home::Ordinary>(range) == range.size() ||
           table_.bytesWithin(&Record::lacksReservation, range) == range.size()) &&
          !table_.has(&Record::isKept, range) && os::isPlainMemory(range, os::readMappings()));
}

void *ProgramMappings::remapAsAsked(AddressRange source, size_t newLength, int flags,
                                    void *target) {
  const AddressRange kept{source.begin, source.begin + std::min(source.size(), newLength)};
  const AddressRange last{kept.end - os::pageBytes(), kept.end};
  const bool isOrdinary = table_.has<home::Ordinary>(last) && !table_.has(&Record::original, last);
  const std::optional<uintptr_t> moved = table_.move(kept, [&]() -> std::optional<uintptr_t> {
    void *result = MAP_FAILED;
    const auto call = [&] {
      result = os::mremap(pointerTo(source.begin), source.size(), newLength, flags, target);
      return result != MAP_FAILED;
    };
    table_.replace(pagesOf(target, (flags & MREMAP_FIXED) != 0 ? newLength : 0),
                   [&] { return table_.replace({kept.end, source.end}, call); });
    return result == MAP_FAILED ? std::nullopt : std::optional(addressOf(result));
  });
  if (!moved)
    return MAP_FAILED;
  const AddressRange tail{*moved + kept.size(), *moved + newLength};
  if (isOrdinary)
    space_.scratch.adoptOrdinary(tail);
  inherit(last.movedBy(*moved - source.begin), tail);
  if (const auto file = table_.find<home::InPlace>({tail.begin - 1, tail.begin});
      file && !tail.empty())
    table_.setHome({file->range.begin, tail.end}, file->value);
  return pointerTo(*moved);
}

void *ProgramMappings::remapInParts(AddressRange source, size_t newLength, int flags,
                                    void *target) {
  const AddressRange kept{source.begin, source.begin + std::min(source.size(), newLength)};
  void *address = pointerTo(source.begin);
  if (newLength <= source.size() && (flags & Elsewhere) == 0) {
    space_.unmap({kept.end, source.end});
    return address;
  }
  const std::vector<os::Mapping> mappings = os::mappingsWithin(kept, os::readMappings());
  // From Linux 6.17 several mappings can move at once, if that is all.
  const bool onlyMoves = newLength == source.size() && (flags & MREMAP_DONTUNMAP) == 0;
  if (onlyMoves ? !os::isAllMapped(kept, mappings) : !os::protectionOf(kept, mappings))
    return failWith(EFAULT);
  const AddressRange last{kept.end - os::pageBytes(), kept.end};
  const auto reserveAt = [&](uintptr_t begin, size_t bytes, int how) {
    return mapAsAsked({pointerTo(begin), bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | how});
  };

  if ((flags & Elsewhere) == 0) {
    const AddressRange tail{source.end, source.begin + newLength};
    void *next = reserveAt(tail.begin, tail.size(), 0);
    if (addressOf(next) == tail.begin && grow(last, tail, mappings.back()))
      return address;
    space_.unmap(pagesOf(next, tail.size()));
    if ((flags & MREMAP_MAYMOVE) == 0)
      return failWith(ENOMEM);
  }

  void *moved = (flags & MREMAP_FIXED) != 0 ? reserveAt(addressOf(target), newLength, MAP_FIXED)
                                            : reserveAlignedLike(source, newLength);
  const AddressRange whole = pagesOf(moved, newLength);
  table_.forget(whole);
  if (whole.empty() || !grow(last, {whole.begin + kept.size(), whole.end}, mappings.back()) ||
      !space_.moveMappings(kept, whole.begin)) {
    space_.unmap(whole);
    return failWith(ENOMEM);
  }
  space_.unmap({kept.end, source.end});
  if ((flags & MREMAP_DONTUNMAP) != 0)
    refill(source, whole.begin - source.begin, mappings.back().protection);
  return moved;
}

/// Leaves where a mapping was what MREMAP_DONTUNMAP does: zeros, or its file's own contents.
void ProgramMappings::refill(AddressRange source, uintptr_t distance, int protection) {
  map({pointerTo(source.begin), source.size(), protection,
       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE});
  for (const auto &moved : table_.all(&Record::original, source.movedBy(distance))) {
    const AddressRange copy = moved.range.movedBy(0 - distance);
    table_.replace(copy, [&] {
      return os::mremap(pointerTo(moved.range.begin + moved.value.value_or(0)), copy.size(),
                        copy.size(), MREMAP_MAYMOVE | Elsewhere,
                        pointerTo(copy.begin)) != MAP_FAILED;
    });
    os::protect(copy, protection);
  }
}

/// Fills reserved addresses with what would follow the page `last`.
bool ProgramMappings::grow(AddressRange last, AddressRange tail, const os::Mapping &lastMapping) {
  if (tail.empty())
    return true;
  inherit(last, tail);
  const std::optional<uintptr_t> distance = table_.at(last.begin).original;
  const bool isAnonymous = lastMapping.inode == 0 || space_.hasScratchIn(last);
  const bool isFilled =
      distance ? os::mapWhatFollows(last.movedBy(*distance), tail) : isAnonymous && commit(tail);
  return isFilled && os::protect(tail, lastMapping.protection);
}

/// Records of a mapping's new tail what is known of the page `last`, which it follows.
void ProgramMappings::inherit(AddressRange last, AddressRange tail) {
  const Record record = table_.at(last.begin);
  if (record.lacksReservation)
    table_.waiveReservation(tail);
  if (record.isKept)
    table_.keep(tail);
  if (std::holds_alternative<home::Early>(record.home))
    table_.setHome(tail, record.home);
  if (!record.original || tail.empty())
    return;
  const AddressRange original = pagesOf(
      MapCall{os::ownAddresses(tail.size()), tail.size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS}
          .perform(),
      tail.size());
  if (original.empty())
    return;
  if (!os::mapWhatFollows(last.movedBy(*record.original), original)) {
    os::unmap(original);
    return;
  }
  table_.setOriginal(tail, original.begin - tail.begin);
  if (!table_.has(&Record::isKept, tail))
    space_.scratch.adoptOrdinary({tail.begin, tail.begin + os::bytesWithinFile(original)});
}

} // namespace pagehint
