// A store into a huge page claims all of its disk, so space is reserved and given back in whole
// huge pages, and no two reservations share one.
#include "memory/scratch_space.h"

#include "support/units.h"

namespace pagehint {
namespace {

/// Saved data is dirty page cache until it is written, and counts against the limit.
constexpr size_t MostUnwrittenBytes = 4 * MiB;

} // namespace

Result<ScratchSpace::Reservation> ScratchSpace::reserve(AddressRange addresses) {
  if (store_ == nullptr || !store_->file.isOpen()) {
    Result<os::ScratchFile> file = os::ScratchFile::create(folder_);
    if (!file)
      return file.error();
    store_ = std::make_shared<Store>(Store{std::move(*file), {}});
  }
  // Huge pages need addresses and offsets to line up.
  const uintptr_t base = alignDown(addresses.begin, HugePageBytes);
  const size_t bytes = alignUp(addresses.end, HugePageBytes) - base;
  const uint64_t offset = store_->taken.firstGap(bytes, HugePageBytes);
  if (const std::optional<Error> error = store_->file.reserve({offset, offset + bytes}))
    return *error;
  Reservation reservation(store_, base - offset);
  store_->taken.join(reservation.offsetsOf(addresses), true);
  return reservation;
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
  if (wanted.empty() || !store_->file.isOpen() || store_->taken.find(wanted) != nullptr ||
      store_->taken.find(added) != nullptr ||
      (!rest.empty() && !os::zeroPart(region(), rest.movedBy(origin_))) ||
      (!added.empty() && store_->file.reserve(added).has_value()))
    return false;
  store_->taken.join(wanted, true);
  return true;
}

void ScratchSpace::Reservation::release(AddressRange part) const {
  const os::FileRange freed = offsetsOf(part);
  store_->taken.erase(freed);
  os::FileRange whole{alignDown(freed.begin, HugePageBytes), alignUp(freed.end, HugePageBytes)};
  if (store_->taken.find({whole.begin, whole.begin + HugePageBytes}) != nullptr)
    whole.begin += HugePageBytes;
  if (store_->taken.find({whole.end - HugePageBytes, whole.end}) != nullptr)
    whole.end -= HugePageBytes;
  // Space that still holds old data must never be handed out as zeroed.
  if (!whole.empty() && !store_->file.discard(whole))
    store_->taken.join(whole, true);
}

} // namespace pagehint
