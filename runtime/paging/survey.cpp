#include "paging/survey.h"

namespace pagehint {
namespace {

/// Requests wait during a step, so each is kept to a fraction of a millisecond.
constexpr size_t SliceBytes = 32 * MiB;
constexpr size_t GlanceBytes = 256 * MiB;

AddressRange sliceOf(AddressRange range, size_t bytes) {
  return {range.begin, std::min(range.end, alignDown(range.begin + bytes, HugePageBytes))};
}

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
    const AddressRange slice = sliceOf(unseen->range, GlanceBytes);
    glanceAt(slice, unseen->value != Backing::Scratch);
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
  const AddressRange slice =
      sliceOf({std::max(cursor_, next->range.begin), next->range.end}, SliceBytes);
  examine(slice, false);
  cursor_ = slice.end;
}

/// A new region's blocks are nearly all wholly resident or wholly absent, and a full look at one
/// costs twenty times as much as a look at its ends. The regular rounds correct the rest.
void Survey::glanceAt(AddressRange slice, bool predatesProgram) {
  const auto isResident = [&](uintptr_t page) {
    return residency_.read({page, page + pageBytes_}, bitmap_) && bitmap_.count({0, 1}) == 1;
  };
  const BlockRange blocks = blockSize_.covering(slice);
  for (Block block = blocks.begin; block < blocks.end; ++block) {
    const AddressRange piece = slice.intersect(blockSize_.addresses(block));
    if (!isResident(piece.begin))
      continue;
    if (piece.size() == blockSize_.bytes() && isResident(piece.end - pageBytes_))
      scheduler_.observe(block, piece.size(), predatesProgram);
    else
      examine(piece, predatesProgram);
  }
}

void Survey::examineInSlices(AddressRange range) {
  for (; !range.empty(); range.begin = sliceOf(range, SliceBytes).end)
    examine(sliceOf(range, SliceBytes), false);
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
