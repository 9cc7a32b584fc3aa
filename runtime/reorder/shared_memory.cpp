#include "reorder/shared_memory.h"

#include "support/assert.h"

namespace pagehint {

SharedRanges::SharedRanges(std::span<const View> mappings, std::span<const View> scratch) {
  for (const View &mapping : mappings) {
    AddressRange rest = mapping.range;
    auto part = std::ranges::partition_point(
        scratch, [&](const View &view) { return view.range.end <= rest.begin; });
    for (; part != scratch.end() && part->range.begin < rest.end; ++part)
      if (part->origin == mapping.origin && (!part->inode || part->inode == mapping.inode)) {
        append({rest.begin, part->range.begin});
        rest.begin = part->range.end;
      }
    append(rest);
  }
}

void SharedRanges::append(AddressRange range) {
  if (range.empty())
    return;
  PAGEHINT_ASSERT(ranges_.empty() || ranges_.back().end <= range.begin);
  ranges_.push_back(range);
}

bool SharedRanges::overlaps(AddressRange range) const {
  const auto next = std::ranges::upper_bound(ranges_, range.begin, {}, &AddressRange::end);
  return next != ranges_.end() && next->overlaps(range);
}

bool SharedRanges::mayBeTouchedBy(const NestShape &shape) const {
  return std::ranges::any_of(shape.accesses, [&](const NestShape::Access &access) {
    return overlaps(shape.hullOf(access));
  });
}

bool SharedRanges::mayBeWrittenBy(const NestShape &shape) const {
  return std::ranges::any_of(shape.accesses, [&](const NestShape::Access &access) {
    return access.writes && overlaps(shape.hullOf(access));
  });
}

} // namespace pagehint
