#include "engine/replacement.h"

namespace pagehint {

bool Replacement::activate(Block block, bool isFetched) {
  const BlockTable::Entry &entry = model_.blocks.at(block);
  if (queues_.cancel(block) || entry.state == BlockState::Victim)
    model_.counters.add(Counter::ReleasesCancelled);
  if (entry.state != BlockState::Foreign) {
    setState(block, BlockState::Active);
    policies_.used(block, entry.isDirty);
  }
  const std::optional<Tick> waited = history_.used(block, now_);
  // A plan gives up a block on purpose, however soon it is needed again.
  if (isFetched && !model_.followsPlan && waited && std::cmp_less(*waited, model_.budgetBlocks()))
    model_.counters.add(Counter::BlocksRefetchedEarly, history_.samplingStride());
  return waited.has_value();
}

void Replacement::admit(Block block, BlockState state) {
  setState(block, state);
  if (state == BlockState::Active)
    policies_.arrived(block);
}

ReleaseQueues::Entry Replacement::release(ReleaseQueues::Entry entry) {
  model_.counters.add(Counter::BlocksReleased);
  entry.released = ++now_;
  history_.released(entry.block, entry.tag, now_);
  lastTag_ = entry.tag;
  if (entry.tag != PredictionTag)
    entry.distance = reuseDistanceOf(entry.tag);
  if (entry.priority == 0) {
    makeVictim(entry.block);
  } else {
    queues_.push(entry);
    setState(entry.block, BlockState::Released);
  }
  return entry;
}

void Replacement::makeVictim(Block block) {
  queues_.cancel(block);
  setState(block, BlockState::Victim);
}

void Replacement::remove(Block block) {
  queues_.cancel(block);
  policies_.forget(block);
  model_.blocks.erase(block);
}

void Replacement::forget(BlockRange blocks) {
  for (const Block block : model_.blocks.within(blocks))
    remove(block);
  history_.forget(blocks);
}

/// The queues give up the blocks that are needed last, which alone would keep for ever what the
/// program has stopped using. So a block that has waited in vain, released or not, goes before
/// those.
std::optional<Block> Replacement::takeVictim(bool mayTakeActive) {
  const auto oldestActive = [&] {
    return mayTakeActive ? firstEvictable(model_.blocks.active()) : std::nullopt;
  };
  std::optional<ReleaseQueues::Entry> queued = queues_.oldest();
  if (!queued) {
    const std::optional<Block> chosen =
        mayTakeActive && model_.hasPolicy ? policies_.victim() : std::nullopt;
    return chosen ? chosen : oldestActive();
  }
  if (!isOverdue(*queued)) {
    const std::optional<Block> active = model_.hasPolicy ? std::nullopt : oldestActive();
    if (active && hasWaitedInVain(model_.blocks.at(*active).since,
                                  history_.reuseDistance(lastTag_).value_or(0)))
      return active;
    queued = queues_.next().value_or(*queued);
  }

  queues_.cancel(queued->block);
  setState(queued->block, BlockState::Victim);
  // A block that is being read or written goes as soon as that is done.
  return model_.blocks.at(queued->block).isIdle() ? std::optional(queued->block) : std::nullopt;
}

bool Replacement::isOverdue(const ReleaseQueues::Entry &entry) const {
  return entry.tag == PredictionTag ? hasWaitedInVain(entry.released + entry.distance, 0)
                                    : hasWaitedInVain(entry.released, reuseDistanceOf(entry.tag));
}

bool Replacement::hasWaitedInVain(Tick since, Tick reuseDistance) const {
  return now_ > since + tuning.patience * std::max<Tick>(reuseDistance, model_.budgetBlocks());
}

bool Replacement::hasOnlyRecentlyUsed() const {
  const std::optional<Block> oldest = firstEvictable(model_.blocks.active());
  return oldest && std::cmp_less(now_ - model_.blocks.at(*oldest).since,
                                 tuning.recentlyUsed.of(model_.budgetBlocks()));
}

void Replacement::setState(Block block, BlockState state) {
  model_.blocks.setState(block, state, now_);
  if (state != BlockState::Active)
    policies_.forget(block);
}

std::optional<Block> Replacement::firstEvictable(const BlockTable::List &list) const {
  for (const auto &[order, block] : list)
    if (model_.isEvictable(block))
      return block;
  return std::nullopt;
}

} // namespace pagehint
