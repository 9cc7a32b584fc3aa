#include "blas/footprint.h"

namespace pagehint::blas {

void Footprint::assign(const Uses &uses, const Room &room, bool onlyWritten) {
  ranges_.clear();
  for (const Use &use : uses)
    if (!use.matrix.empty() && (use.isWritten || !onlyWritten))
      add(use.matrix, room);
  normalize();
}

void Footprint::assignUnion(const Footprint &one, const Footprint &other) {
  ranges_.assign(one.ranges_.begin(), one.ranges_.end());
  ranges_.insert(ranges_.end(), other.ranges_.begin(), other.ranges_.end());
  normalize();
}

void Footprint::assign(std::span<const BlockRange> ranges) {
  ranges_.assign(ranges.begin(), ranges.end());
  normalize();
}

void Footprint::add(const Matrix &matrix, const Room &room) {
  const AddressRange hull = matrix.hull();
  const Block middle = room.blockSize.blockOf(hull.begin + hull.size() / 2);
  if ((*room.map)[middle] == BlockMap::State::Unmanaged)
    return;
  const size_t gap = (matrix.stride - matrix.rows) * matrix.elementBytes;
  if (gap < room.blockSize.bytes()) {
    ranges_.push_back(room.blockSize.covering(hull));
    return;
  }
  // Each column has a block of its own, so this many already show that the matrix does not fit.
  for (Index column = 0; column < std::min(matrix.columns, room.blocks + 1); ++column)
    ranges_.push_back(room.blockSize.covering(matrix.panel({column, column + 1}).hull()));
}

void Footprint::normalize() {
  std::ranges::sort(ranges_, {}, &BlockRange::begin);
  size_t count = 0;
  for (const BlockRange range : ranges_)
    if (count > 0 && range.begin <= ranges_[count - 1].end)
      ranges_[count - 1] = ranges_[count - 1].hullWith(range);
    else
      ranges_[count++] = range;
  ranges_.resize(count);
}

} // namespace pagehint::blas
