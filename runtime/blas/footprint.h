#pragma once

#include "blas/run.h"
#include "blas/storage.h"
#include "model/block_map.h"

namespace pagehint::blas {

/// The memory that a call can count on.
struct Room {
  BlockSize blockSize;
  const BlockMap *map = nullptr;
  Block blocks = 0;
  /// The kernel keeps writing if more than this is dirty.
  Block dirtyBlocks = 0;
};

/// A set of blocks. It keeps its storage, since a plan takes very many.
class Footprint {
public:
  /// Becomes the paged blocks that the matrices touch, or only those that are written.
  void assign(const Uses &uses, const Room &room, bool onlyWritten = false);
  void assignUnion(const Footprint &one, const Footprint &other);
  /// `ranges` need be in no order.
  void assign(std::span<const BlockRange> ranges);

  Block size() const { return sizeWithout({}); }
  Block sizeWithout(const Footprint &other) const {
    Block size = 0;
    forEachWithout(other, [&](BlockRange range) { size += range.size(); });
    return size;
  }

  /// Visits the runs of blocks that `other` lacks, upwards.
  template <typename Visit>
  void forEachWithout(const Footprint &other, Visit visit) const {
    auto gap = other.ranges_.begin();
    for (BlockRange range : ranges_)
      while (!range.empty()) {
        while (gap != other.ranges_.end() && gap->end <= range.begin)
          ++gap;
        const BlockRange next =
            gap != other.ranges_.end() ? *gap : BlockRange{range.end, range.end};
        if (const BlockRange before = range.intersect({range.begin, next.begin}); !before.empty())
          visit(before);
        range.begin = next.end;
      }
  }

private:
  void add(const Matrix &matrix, const Room &room);
  void normalize();

  Vector<BlockRange> ranges_; ///< In order, and apart.
};

} // namespace pagehint::blas
