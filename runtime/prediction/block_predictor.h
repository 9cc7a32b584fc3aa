#pragma once

#include "model/model.h"
#include "prediction/stream_finder.h"
#include "prediction/use_history.h"

namespace pagehint {

/// Turns the uses of blocks into the requests that hints would have made: prefetches for what comes
/// next, and releases that say how soon a block will be needed again. Time is counted in uses.
///
/// Only the start of a use shows. So a few uses later the block is unmapped, and it is released
/// unless the program maps it again at once.
class BlockPredictor {
public:
  struct Actions {
    std::vector<Request> requests;
    std::vector<Block> toUnmap;        ///< So that their next use shows.
    std::vector<Block> toUnmapIfCheap; ///< The same, where nothing is predicted yet.
  };

  explicit BlockPredictor(Model &model) : model_(model) {}

  /// Takes the words of earlier_run.h, before any region is added.
  void learn(std::span<const Block> earlierRun);
  void addRegion(AddressRange range);
  void noteUse(Block block);
  /// The blocks are no longer mapped.
  void forget(BlockRange blocks);
  Actions takeActions(Time now);

private:
  struct InUse {
    uint64_t checkAt;  ///< When to unmap it, and after that when to release it.
    uint64_t interval; ///< It doubles each time that the block proves to be still in use.
    std::optional<uint64_t> nextUse;
    std::optional<Time> unmappedAt;
  };

  size_t historyCapacity() const {
    return std::max(tuning.leastHistory, tuning.historyPerBlock * model_.budgetBlocks());
  }
  bool isPredictable(Block block);
  void predictFromHistory(Block mostAhead);
  void expect(Block block);
  /// Returns true once the program has finished with the block.
  bool check(Block block, InUse &use, Time now);
  void release(Block block, uint64_t distance);

  Model &model_;
  StreamFinder streams_;
  UseHistory history_;
  std::optional<size_t> regions_; ///< How many have been added, if there is an earlier run.
  uint64_t uses_ = 0;
  std::map<Block, InUse> inUse_;
  std::map<Block, uint64_t> expected_; ///< Asked for and not yet used, with the time of asking.
  Actions actions_;
};

} // namespace pagehint
