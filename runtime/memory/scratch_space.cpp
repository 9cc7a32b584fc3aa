// A store into a huge page claims all of its disk, so space is reserved and given back in whole
// huge pages, and no two reservations share one.
#include "memory/scratch_space.h"

#include "os/memory_map.h"
#include "support/units.h"

#include <algorithm>

namespace pagehint {
namespace {

/// Saved data is dirty page cache until it is written, and counts against the limit.
constexpr size_t MostUnwrittenBytes = 4 * MiB;

} // namespace

Result<ScratchSpace::Reservation> ScratchSpace::reserve(AddressRange addresses) {
  if (store_ == nullptr && os::hasXpmemOpen())
    return Error{XpmemAdvice};
  if (store_ == nullptr || !store_->file.isOpen()) {
    Result<os::ScratchFile> file = os::ScratchFile::create(folder_);
    if (!file)
      return file.error();
    store_ = std::make_shared<Store>(Store{std::move(*file)});
  }
  store_->leastFreeBytes = leastFreeBytes_;
  // Huge pages need addresses and offsets to line up.
  const uintptr_t base = alignDown(addresses.begin, HugePageBytes);
  const size_t bytes = alignUp(addresses.end, HugePageBytes) - base;
  const uint64_t offset = store_->taken.firstGap(bytes, HugePageBytes);
  if (const std::optional<Error> error = store_->provide({offset, offset + bytes}))
    return *error;
  Reservation reservation(store_, base - offset);
  store_->taken.join(reservation.offsetsOf(addresses), true);
  return reservation;
}

size_t ScratchSpace::spareBytes() const {
  if (store_ == nullptr || !store_->file.isOpen())
    return 0;
  const size_t onDisk =
      saturatingSub(store_->file.freeBytes().value_or(0), store_->unreservedBytes());
  const size_t inFile = saturatingSub(os::ScratchFile::largestBytes(), store_->taken.totalSize());
  return std::min(onDisk, inFile) / 2;
}

size_t ScratchSpace::Store::unreservedBytes() const {
  return isSparse ? saturatingSub(taken.totalSize(), file.usedBytes()) : 0;
}

std::optional<Error> ScratchSpace::Store::provide(os::FileRange range) {
  // Beyond this it is a reservation of addresses, whose blocks alone would be dear to keep track
  // of.
  constexpr size_t MostOverbooking = 64;
  const size_t free = leastFreeBytes == SIZE_MAX ? 0 : file.freeBytes().value_or(0);
  const size_t needed = unreservedBytes() + range.size();
  const bool isAmple = free >= needed + SpareBytes;
  // What could never be reserved may be barely used, as arrays declared for the largest case are.
  const bool isOverbooked =
      needed > free && free >= leastFreeBytes && range.size() / MostOverbooking < free;
  if ((isAmple || isOverbooked) && file.extendSparsely(range.end)) {
    isSparse = true;
    return std::nullopt;
  }
  return file.reserve(range);
}

std::optional<size_t> ScratchSpace::reserveIfScarce() {
  if (!isSparse() || !store_->file.isOpen())
    return std::nullopt;
  const size_t free = store_->file.freeBytes().value_or(SIZE_MAX);
  const size_t needed = store_->unreservedBytes();
  if (free >= needed + SpareBytes)
    return std::nullopt;
  const auto reserveHoles = [&](os::FileRange range) {
    return store_->file.reserveHoles(
        {alignDown(range.begin, HugePageBytes), alignUp(range.end, HugePageBytes)});
  };
  if (free >= needed && std::ranges::all_of(store_->taken.rangesWithin(AllAddresses), reserveHoles))
    store_->isSparse = false;
  return store_->isSparse && free < SpareBytes ? std::optional(free) : std::nullopt;
}

os::ChildLocks::Holder
ScratchSpace::lockForChild(const std::vector<std::pair<AddressRange, Reservation>> &parts) {
  // No other file is ever changed: it is a parent's, or its descriptor is gone.
  std::vector<os::FileRange> ranges;
  for (const auto &[part, reservation] : parts)
    if (reservation.store_ == store_)
      ranges.push_back(reservation.offsetsOf(part));
  return ranges.empty() || !store_->file.isOpen() ? std::make_shared<bool>()
                                                  : store_->childLocks.lock(ranges);
}

void ScratchSpace::continueInChild(os::ChildLocks::Holder locks, ScratchSpace own) {
  if (store_ != nullptr) {
    store_->isInherited = true;
    store_->inheritedLocks = std::move(locks);
  }
  store_ = std::move(own.store_);
}

void ScratchSpace::releaseRetained() {
  if (store_ != nullptr)
    for (const auto &entry : store_->retained.extract(AllAddresses))
      store_->release(entry.range);
}

bool ScratchSpace::Reservation::isSharedWithOthers(AddressRange part) const {
  return store_->isInherited || !isOpen() || store_->childLocks.isLocked(offsetsOf(part));
}

Region ScratchSpace::Reservation::region() const {
  return {.backing = Backing::Scratch,
          .file = store_->file.identity(),
          .origin = origin_,
          .canDiscard = store_->file.canBlank()};
}

bool ScratchSpace::Reservation::save(AddressRange part, uintptr_t source) const {
  const uint64_t offset = offsetsOf(part).begin;
  const uint64_t settled = saturatingSub(offset, MostUnwrittenBytes);
  store_->file.flush({saturatingSub(settled, HugePageBytes), settled});
  return store_->file.store({source, source + part.size()}, offset);
}

bool ScratchSpace::Reservation::saveFrugally(AddressRange part) const {
  constexpr size_t PieceBytes = 256 * KiB;
  for (uintptr_t begin = part.begin; begin < part.end; begin += PieceBytes) {
    const AddressRange piece = part.intersect({begin, begin + PieceBytes});
    if (!store_->file.store(piece, offsetsOf(piece).begin))
      return false;
    store_->file.flush(offsetsOf(piece));
  }
  return true;
}

bool ScratchSpace::Reservation::extend(AddressRange adjoining, bool isAbove) const {
  const os::FileRange wanted = offsetsOf(adjoining);
  const auto round = isAbove ? alignUp : alignDown;
  const os::FileRange added{round(wanted.begin, HugePageBytes), round(wanted.end, HugePageBytes)};
  // The rest of the huge page that is already reserved may hold what was unmapped earlier.
  const os::FileRange rest = wanted.intersect(isAbove ? os::FileRange{0, added.begin}
                                                      : os::FileRange{added.end, wanted.end});
  if (wanted.empty() || store_->isInherited || !store_->file.isOpen() ||
      store_->taken.find(wanted) != nullptr || store_->taken.find(added) != nullptr ||
      (!rest.empty() && !os::zeroPart(region(), rest.movedBy(origin_))) ||
      (!added.empty() && store_->provide(added).has_value()))
    return false;
  store_->taken.join(wanted, true);
  return true;
}

void ScratchSpace::Store::release(os::FileRange range) {
  if (isInherited)
    return;
  if (childLocks.isLocked(range)) {
    retained.join(range, true);
    return;
  }
  taken.erase(range);
  os::FileRange whole{alignDown(range.begin, HugePageBytes), alignUp(range.end, HugePageBytes)};
  if (taken.find({whole.begin, whole.begin + HugePageBytes}) != nullptr)
    whole.begin += HugePageBytes;
  if (taken.find({whole.end - HugePageBytes, whole.end}) != nullptr)
    whole.end -= HugePageBytes;
  // Space that still holds old data must never be handed out as zeroed.
  if (!whole.empty() && !file.discard(whole, taken.atOrAfter(whole.begin) == nullptr))
    taken.join(whole, true);
}

} // namespace pagehint
