#include "memory/scratch_space.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <cstring>

namespace pagehint {
namespace {

/// Saved data is dirty page cache until it is written, and counts against the limit.
constexpr size_t MostUnwrittenBytes = 8 * MiB;

bool isAllZeros(AddressRange range) {
  os::prefaultForReading(range);
  const auto *bytes = static_cast<const char *>(pointerTo(range.begin));
  return bytes[0] == 0 && std::memcmp(bytes, bytes + 1, range.size() - 1) == 0;
}

} // namespace

Result<ScratchSpace::Piece> ScratchSpace::reserve(AddressRange addresses) {
  if (store_ == nullptr || !store_->file.isOpen()) {
    Result<os::ScratchFile> file = os::ScratchFile::create(folder_);
    if (!file)
      return file.error();
    store_ = std::make_shared<Store>(Store{std::move(*file), {}});
  }

  // Huge pages need addresses and offsets to line up, and a store into one claims all of its disk.
  const size_t bytes =
      alignUp(addresses.end, HugePageBytes) - alignDown(addresses.begin, HugePageBytes);
  os::FileRange extent{0, bytes};
  while (const auto *taken = store_->taken.find(extent))
    extent = {taken->range.end, taken->range.end + bytes};
  if (const std::optional<Error> error = store_->file.reserve(extent))
    return *error;
  store_->taken.assign(extent, true);
  return Piece(store_, addresses, extent);
}

Region ScratchSpace::Piece::region() const {
  return {.backing = Backing::Scratch,
          .file = store_->file.identity(),
          .origin = addresses_.begin - offsetOf(addresses_.begin)};
}

uintptr_t ScratchSpace::Piece::saveAll(bool thenMap) const {
  for (uintptr_t begin = addresses_.begin; begin < addresses_.end;) {
    const AddressRange chunk{begin, std::min(alignUp(begin + 1, HugePageBytes), addresses_.end)};
    if (!save(chunk) || (thenMap && !map(chunk)))
      return begin;
    begin = chunk.end;
  }
  return addresses_.end;
}

bool ScratchSpace::Piece::save(AddressRange part) const {
  const uint64_t offset = offsetOf(part.begin);
  const uint64_t settled = std::max(saturatingSub(offset, MostUnwrittenBytes), extent_.begin);
  store_->file.flush({std::max(saturatingSub(settled, HugePageBytes), extent_.begin), settled});
  return isAllZeros(part) || store_->file.store(part, offset);
}

ScratchSpace::Piece ScratchSpace::Piece::movedBy(uintptr_t distance) const {
  return {store_, {addresses_.begin + distance, addresses_.end + distance}, extent_};
}

void ScratchSpace::Piece::release() const {
  // Space that still holds old data must never be handed out as zeroed.
  if (store_->file.discard(extent_))
    store_->taken.erase(extent_);
}

uint64_t ScratchSpace::Piece::offsetOf(uintptr_t address) const {
  return extent_.begin + (address - alignDown(addresses_.begin, HugePageBytes));
}

} // namespace pagehint
