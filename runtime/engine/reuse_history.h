#pragma once

#include "engine/release_queues.h"

#include <unordered_map>

namespace pagehint {

/// Learns the reuse that the compiler could not see, from released blocks that are used again.
class ReuseHistory {
public:
  /// Keeps the history's size independent of the data's.
  void setDataBlocks(size_t blocks);

  void released(Block block, Tag tag, Tick now);

  /// Returns how long ago the block was released, if that is known.
  std::optional<Tick> used(Block block, Tick now);

  /// One block in so many is followed.
  Block samplingStride() const { return samplingStride_; }

  void forget(BlockRange blocks);

  /// How long the tag's releases take to be used again, if any has been.
  std::optional<Tick> reuseDistance(Tag tag) const;

private:
  struct Release {
    Tag tag;
    Tick at;
  };

  Block samplingStride_ = 1;
  std::map<Block, Release> releases_;
  std::unordered_map<Tag, std::pair<Tick, Tick>> distances_; ///< The last two.
};

} // namespace pagehint
