#include "prediction/stream_finder.h"

#include "model/tuning.h"

namespace pagehint {

std::optional<std::vector<Block>> StreamFinder::add(Block block, Block mostAhead) {
  ++uses_;
  std::erase_if(sweeps_, [&](const Sweep &sweep) {
    return !isMoving(sweep) &&
           (sweep.depth == 1 || uses_ - sweep.lastUse > tuning.streamIdleAdvances);
  });
  // The uses of one sample come by address, and a trailing reference may still be a step behind.
  constexpr Block MostStepsBack = 2;
  for (Sweep &sweep : sweeps_) {
    const Block steps = (block - sweep.head) / sweep.stride;
    // The longer a sweep has stood still, the likelier that a use near it is chance.
    const Block mostSteps = isMoving(sweep) ? sweep.requested + 2 : 1;
    if ((block - sweep.head) % sweep.stride == 0 && steps >= -MostStepsBack && steps <= mostSteps)
      return steps > 0 ? advance(sweep, steps, mostAhead) : std::vector<Block>();
  }
  if (const std::optional<Block> stride = strideLeadingTo(block))
    return advance(sweeps_.emplace_back(Sweep{block, *stride}), 0, mostAhead);
  unexplained_.push_front(block);
  unexplained_.resize(std::min(unexplained_.size(), tuning.unexplainedUses));
  return std::nullopt;
}

std::vector<Block> StreamFinder::advance(Sweep &sweep, Block steps, Block mostAhead) {
  const bool isSteady = isMoving(sweep) && steps > 0 && steps <= 2;
  sweep.lastUse = uses_;
  const Block moving =
      std::ranges::count_if(sweeps_, [&](const Sweep &other) { return isMoving(other); });
  sweep.head += steps * sweep.stride;
  sweep.requested = std::max<Block>(sweep.requested - steps, 0);
  sweep.depth = std::min(sweep.depth * (isSteady ? 2 : 1), std::max<Block>(mostAhead / moving, 2));
  std::vector<Block> wanted;
  while (sweep.requested < sweep.depth)
    wanted.push_back(sweep.head + ++sweep.requested * sweep.stride);
  return wanted;
}

/// Three neighbours in a row seldom come by chance. There are so many other strides that those need
/// four blocks.
std::optional<Block> StreamFinder::strideLeadingTo(Block block) const {
  std::optional<Block> found;
  for (auto last = unexplained_.begin(); last != unexplained_.end(); ++last) {
    const Block stride = block - *last;
    if (stride == 0 || (found && std::abs(stride) >= std::abs(*found)))
      continue;
    auto earlier = std::find(last, unexplained_.end(), *last - stride);
    if (std::abs(stride) > 1)
      earlier = std::find(earlier, unexplained_.end(), *last - 2 * stride);
    if (earlier != unexplained_.end())
      found = stride;
  }
  return found;
}

bool StreamFinder::isMoving(const Sweep &sweep) const {
  return uses_ - sweep.lastUse < tuning.movingStreamUses;
}

bool StreamFinder::isHead(Block block) const {
  return std::ranges::any_of(
      sweeps_, [&](const Sweep &sweep) { return sweep.head == block && isMoving(sweep); });
}

} // namespace pagehint
