#pragma once

#include "support/interval.h"
#include "support/units.h"

#include <bit>

namespace pagehint {

/// The unit of fetching and eviction: an address divided by the block size.
using Block = int64_t;
using BlockRange = Interval<Block>;

/// Linux maps nothing above this unless asked to, and hints beyond it are ignored.
inline constexpr uintptr_t AddressLimit = uintptr_t{1} << 48;

class BlockSize {
public:
  static constexpr size_t SmallestBytes = 256 * KiB;

  constexpr explicit BlockSize(size_t bytes) : shift_(std::countr_zero(bytes)) {}

  constexpr size_t bytes() const { return size_t{1} << shift_; }
  constexpr Block blockOf(uintptr_t address) const { return static_cast<Block>(address >> shift_); }

  constexpr BlockRange covering(AddressRange range) const {
    if (range.empty())
      return {};
    return {blockOf(range.begin), blockOf(range.end - 1) + 1};
  }

  constexpr AddressRange addresses(BlockRange blocks) const {
    return {static_cast<uintptr_t>(blocks.begin) << shift_, static_cast<uintptr_t>(blocks.end)
                                                                << shift_};
  }

  constexpr AddressRange addresses(Block block) const { return addresses({block, block + 1}); }

private:
  int shift_;
};

/// About `bytes` from the start of a range, cut where no block is.
constexpr AddressRange firstSliceOf(AddressRange range, size_t bytes) {
  const uintptr_t end = alignDown(range.begin + std::max(bytes, HugePageBytes), HugePageBytes);
  return {range.begin, std::min(range.end, end)};
}

} // namespace pagehint
