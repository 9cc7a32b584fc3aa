#include "prediction/block_predictor.h"

#include "prediction/earlier_run.h"

namespace pagehint {

void BlockPredictor::learn(std::span<const Block> earlierRun) {
  if (earlierRun.empty() || std::cmp_not_equal(earlierRun.front(), model_.blockSize.bytes()))
    return;
  history_.assume(earlierRun.subspan(1, std::min(earlierRun.size() - 1, historyCapacity() / 2)));
  regions_ = 0;
}

void BlockPredictor::addRegion(AddressRange range) {
  if (!regions_)
    return;
  const BlockRange blocks = model_.blockSize.covering(range);
  for (const Block block : blocks.values())
    history_.rename(portableBlock(*regions_, block - blocks.begin), block);
  ++*regions_;
}

void BlockPredictor::noteUse(Block block) {
  if (const auto known = inUse_.find(block); known != inUse_.end()) {
    if (InUse &use = known->second; std::exchange(use.unmappedAt, std::nullopt)) {
      use.interval = std::min<uint64_t>(2 * use.interval, model_.budgetBlocks());
      use.checkAt = uses_ + use.interval;
    }
    return;
  }
  if (!isPredictable(block))
    return;
  ++uses_;
  expected_.erase(block);

  // Among few blocks, a wide tolerance would match by chance.
  const Block tolerance = std::clamp<Block>(model_.dataBlocks() / 16, 1, tuning.mostReordering);
  history_.add(block, tolerance, historyCapacity());
  const Block mostAhead =
      std::clamp<Block>(tuning.predictedShare.of(model_.budgetBlocks()), 2, tuning.mostPredicted);
  const std::optional<std::vector<Block>> ahead = streams_.add(block, mostAhead);

  // A sweep that repeats nothing yet will probably come round as it did last time. So will a block
  // that the kernel could not have kept, and left alone it would only displace those that are kept.
  std::optional<uint64_t> distance = history_.untilNextUse();
  if (!distance &&
      (ahead || std::cmp_greater(history_.sinceLastUse().value_or(0), model_.budgetBlocks())))
    distance = history_.sinceLastUse().value_or(model_.dataBlocks());
  inUse_[block] = {.checkAt = uses_ + tuning.usesBeforeUnmap,
                   .interval = tuning.usesBeforeUnmap,
                   .nextUse = distance ? std::optional(uses_ + *distance) : std::nullopt};

  const AddressRange array = model_.regionOf(block)->range;
  for (const Block next : ahead.value_or(std::vector<Block>()))
    if (array.overlaps(model_.blockSize.addresses(next)))
      expect(next);
  predictFromHistory(mostAhead);
}

bool BlockPredictor::isPredictable(Block block) {
  const RegionTable::Entry *region = model_.regionOf(block);
  if (region == nullptr || !region->value.mayBePredicted() || region->value.hidesResidency ||
      !region->value.handles.canBePredicted)
    return false;
  // Hints win: a fault in an array that a hinted loop is sweeping only means that it ran ahead.
  const BlockRange array = model_.blockSize.covering(region->range);
  return std::ranges::none_of(model_.streams.live(), [&](const Stream *stream) {
    return stream->announced().overlaps(array);
  });
}

/// Resident blocks cost no read, so the look-ahead goes on past a number of them.
void BlockPredictor::predictFromHistory(Block mostAhead) {
  Block reads = 0;
  for (const Block block : history_.upcoming(3 * mostAhead)) {
    const BlockTable::Entry *entry = model_.blocks.find(block);
    const bool isRead =
        entry == nullptr || entry->io == BlockIo::Fetching || expected_.contains(block);
    if (isRead && ++reads > mostAhead)
      return;
    expect(block);
  }
}

void BlockPredictor::expect(Block block) {
  if (inUse_.contains(block) || !isPredictable(block) || !expected_.emplace(block, uses_).second)
    return;
  actions_.requests.push_back(
      {.kind = Request::Kind::Prefetch, .tag = PredictionTag, .blocks = {block, block + 1}});
  actions_.toUnmap.push_back(block);
}

void BlockPredictor::forget(BlockRange blocks) {
  inUse_.erase(inUse_.lower_bound(blocks.begin), inUse_.lower_bound(blocks.end));
  expected_.erase(expected_.lower_bound(blocks.begin), expected_.lower_bound(blocks.end));
}

BlockPredictor::Actions BlockPredictor::takeActions(Time now) {
  for (auto use = inUse_.begin(); use != inUse_.end();)
    use = check(use->first, use->second, now) ? inUse_.erase(use) : std::next(use);
  std::erase_if(expected_, [&](const auto &entry) {
    const bool wasWrong = uses_ - entry.second > 4 * tuning.mostPredicted;
    if (wasWrong)
      release(entry.first, 2 * model_.dataBlocks());
    return wasWrong;
  });
  return std::exchange(actions_, {});
}

bool BlockPredictor::check(Block block, InUse &use, Time now) {
  if (model_.blocks.find(block) == nullptr || !isPredictable(block))
    return true;
  if (uses_ < use.checkAt || streams_.isHead(block))
    return false;
  if (!use.unmappedAt) {
    (use.nextUse ? actions_.toUnmap : actions_.toUnmapIfCheap).push_back(block);
    use.unmappedAt = now;
    use.checkAt = uses_ + tuning.usesBeforeRelease;
    return false;
  }
  if (now - *use.unmappedAt < tuning.timeBeforeRelease)
    return false;
  if (use.nextUse)
    release(block, saturatingSub(*use.nextUse, uses_));
  return true;
}

void BlockPredictor::release(Block block, uint64_t distance) {
  actions_.requests.push_back({.kind = Request::Kind::Release,
                               .priority = 1,
                               .reuseDistance = static_cast<uint32_t>(distance),
                               .tag = PredictionTag,
                               .blocks = {block, block + 1}});
}

} // namespace pagehint
