#include "paging/survey.h"

namespace pagehint {
namespace {

/// Requests wait while a slice is examined, which takes about a fifth of a millisecond.
constexpr size_t SliceBytes = 64 * MiB;

} // namespace

void Survey::add(AddressRange range, const Region &region) {
  if (region.blind)
    return;
  visible_.assign(range, region.backing);
  unseen_.assign(range, region.backing);
}

void Survey::remove(AddressRange range) {
  visible_.erase(range);
  unseen_.erase(range);
}

void Survey::step() {
  if (const auto *unseen = unseen_.atOrAfter(0)) {
    const AddressRange slice = sliceOf(unseen->range);
    examine(slice, unseen->value != Backing::Scratch);
    unseen_.erase(slice);
    return;
  }

  const auto *next = visible_.atOrAfter(cursor_);
  if (next == nullptr) {
    cursor_ = 0;
    next = visible_.atOrAfter(0);
  }
  if (next == nullptr)
    return;
  const AddressRange slice = sliceOf({std::max(cursor_, next->range.begin), next->range.end});
  examine(slice, false);
  cursor_ = slice.end;
}

AddressRange Survey::sliceOf(AddressRange range) const {
  return {range.begin, std::min(range.end, alignDown(range.begin + SliceBytes, HugePageBytes))};
}

void Survey::examine(AddressRange slice, bool predatesProgram) {
  // A block at either end may hold part of another region as well.
  const BlockRange blocks = blockSize_.covering(slice);
  std::vector<size_t> residentPages(blocks.size());
  bool complete = true;
  visible_.forEach(blockSize_.addresses(blocks), [&](AddressRange part, Backing) {
    complete &= residency_.read(part, bitmap_);
    const BlockRange touched = blockSize_.covering(part);
    for (Block block = touched.begin; complete && block < touched.end; ++block) {
      const AddressRange piece = part.intersect(blockSize_.addresses(block));
      residentPages[block - blocks.begin] += bitmap_.count(
          {(piece.begin - part.begin) / pageBytes_, (piece.end - part.begin) / pageBytes_});
    }
  });
  for (Block block = blocks.begin; complete && block < blocks.end; ++block)
    scheduler_.observe(block, residentPages[block - blocks.begin] * pageBytes_, predatesProgram);
}

} // namespace pagehint
