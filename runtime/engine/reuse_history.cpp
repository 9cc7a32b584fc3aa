#include "engine/reuse_history.h"

#include "model/tuning.h"

namespace pagehint {

void ReuseHistory::setDataBlocks(size_t blocks) {
  const auto stride = static_cast<Block>(std::bit_ceil(blocks / tuning.mostReuseSamples + 1));
  if (stride > samplingStride_)
    std::erase_if(releases_, [&](const auto &entry) { return entry.first % stride != 0; });
  samplingStride_ = stride;
}

void ReuseHistory::released(Block block, Tag tag, Tick now) {
  if (block % samplingStride_ == 0)
    releases_[block] = {tag, now};
}

std::optional<Tick> ReuseHistory::used(Block block, Tick now) {
  const auto release = releases_.find(block);
  if (release == releases_.end())
    return std::nullopt;
  if (distances_.size() >= tuning.mostStreams)
    distances_.clear();
  const Tick sample = now - release->second.at;
  std::pair<Tick, Tick> &distances = distances_[release->second.tag];
  distances = {distances.second, sample};
  releases_.erase(release);
  return sample;
}

void ReuseHistory::forget(BlockRange blocks) {
  releases_.erase(releases_.lower_bound(blocks.begin), releases_.lower_bound(blocks.end));
}

/// A sweep's last release lags until its next sweep begins, and so seems to be reused soon.
std::optional<Tick> ReuseHistory::reuseDistance(Tag tag) const {
  const auto found = distances_.find(tag);
  return found == distances_.end()
             ? std::nullopt
             : std::optional(std::max(found->second.first, found->second.second));
}

} // namespace pagehint
