#pragma once

#include "support/blocks.h"

#include <deque>
#include <optional>
#include <vector>

namespace pagehint {

/// Finds sweeps among the blocks that a program uses: upwards, downwards or with a stride, and
/// several at once. They are told apart by address, so it does not matter which thread makes each.
class StreamFinder {
public:
  /// Returns the blocks that should now be fetched, or null if the use belongs to no stream. All
  /// streams together ask for about `mostAhead` blocks that they have yet to reach.
  std::optional<std::vector<Block>> add(Block block, Block mostAhead);

  /// Whether some stream has come just this far.
  bool isHead(Block block) const;

private:
  struct Sweep {
    Block head;
    Block stride;
    Block depth = 1;     ///< It doubles with each step, so a wrong guess costs one block.
    Block requested = 0; ///< The steps beyond the head that have been asked for.
    uint64_t lastUse = 0;
  };

  std::vector<Block> advance(Sweep &sweep, Block steps, Block mostAhead);
  bool isMoving(const Sweep &sweep) const;
  std::optional<Block> strideLeadingTo(Block block) const;

  std::vector<Sweep> sweeps_;
  std::deque<Block> unexplained_; ///< The latest first.
  uint64_t uses_ = 0;
};

} // namespace pagehint
