// The uses of an earlier run, as `pagehint run --learn-from` hands them to the runtime: a file of
// 64-bit words, of which the first is the size of a block. It lasts only as long as that command.
#pragma once

#include "support/blocks.h"

namespace pagehint {

/// Addresses differ from run to run, so a block is named by how many regions came before its own,
/// and by its place in that. No real block has such a number.
constexpr Block portableBlock(size_t region, Block index) {
  constexpr int IndexBits = 30;
  return -1 - (static_cast<Block>(region) << IndexBits) - index;
}

} // namespace pagehint
