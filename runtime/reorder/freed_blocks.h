// A step may free a work array that waiting nests have yet to use. The block is then kept until
// they have run. If the next step allocates as much, it gets the same block, so that a chain goes
// through one array rather than one for each step.
#pragma once

#include "support/interval.h"

#include <algorithm>
#include <optional>
#include <pagehint/hint_abi.h>
#include <utility>
#include <vector>

namespace pagehint {

class FreedBlocks {
public:
  static bool isLarge(AddressRange block) { return block.size() >= PAGEHINT_MIN_PAGED_BYTES; }

  /// Returns false if too many are kept already.
  bool keep(AddressRange block) {
    if (blocks_.size() == MostBlocks ||
        (isLarge(block) && std::ranges::count_if(blocks_, isLarge) == MostLargeBlocks))
      return false;
    blocks_.push_back(block);
    return true;
  }

  /// A small block is not given out again, since its next user would have to wait for its last.
  std::optional<AddressRange> take(size_t bytes) {
    const auto suitable = std::ranges::find_if(blocks_, [&](AddressRange block) {
      return isLarge(block) && block.size() >= bytes && block.size() - bytes <= block.size() / 4;
    });
    if (suitable == blocks_.end())
      return std::nullopt;
    const AddressRange block = *suitable;
    blocks_.erase(suitable);
    return block;
  }

  const std::vector<AddressRange> &all() const { return blocks_; }
  std::vector<AddressRange> takeAll() { return std::exchange(blocks_, {}); }

private:
  static constexpr size_t MostBlocks = 1024;
  static constexpr ptrdiff_t MostLargeBlocks = 8;

  std::vector<AddressRange> blocks_;
};

} // namespace pagehint
