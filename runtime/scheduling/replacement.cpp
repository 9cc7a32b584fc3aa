#include "scheduling/replacement.h"

namespace pagehint {
namespace {

using Standing = Ledger::Standing;

} // namespace

void Replacement::setSizes(size_t dataBlocks, size_t budgetBlocks) {
  dataBlocks_ = dataBlocks;
  budgetBlocks_ = budgetBlocks;
  history_.setDataBlocks(dataBlocks);
}

bool Replacement::hold(Block block, bool isFetched) {
  const Standing standing = ledger_.find(block)->standing;
  if (queues_.cancel(block) || standing == Standing::Doomed)
    counters_.add(Counter::ReleasesCancelled);
  if (standing != Standing::Borrowed) {
    setStanding(block, Standing::Held);
    governor_.used(block, ledger_.find(block)->dirty);
  }
  const std::optional<Tick> waited = history_.used(block, now_);
  if (isFetched && waited && *waited < budgetBlocks_)
    counters_.add(Counter::BlocksRefetchedEarly, history_.samplingStride());
  return waited.has_value();
}

void Replacement::admit(Block block, Standing standing) {
  setStanding(block, standing);
  if (standing == Standing::Held)
    governor_.arrived(block);
}

void Replacement::release(Block block, unsigned priority, Tag tag) {
  counters_.add(Counter::BlocksReleased);
  history_.released(block, tag, ++now_);
  lastTag_ = tag;
  if (priority == 0)
    queues_.cancel(block);
  else
    queues_.push(block, priority, tag, now_);
  setStanding(block, priority == 0 ? Standing::Doomed : Standing::Queued);
}

void Replacement::doom(Block block) {
  queues_.cancel(block);
  setStanding(block, Standing::Doomed);
}

void Replacement::remove(Block block) {
  queues_.cancel(block);
  governor_.forget(block);
  ledger_.erase(block);
}

void Replacement::forget(BlockRange blocks) {
  for (const Block block : ledger_.within(blocks))
    remove(block);
  history_.forget(blocks);
}

std::optional<Block> Replacement::takeVictim(bool mayTakeHeld) {
  // Most-recent-first would otherwise keep for ever what the program has stopped using.
  std::optional<ReleaseQueues::Entry> queued = queues_.oldest();
  if (!queued)
    return mayTakeHeld ? heldVictim() : std::nullopt;
  if (!isOverdue(*queued)) {
    const std::optional<Block> held =
        mayTakeHeld && !governor_.isActive() ? firstIdle(ledger_.held()) : std::nullopt;
    if (held && isStale(*held))
      return held;
    queued = queues_.next(now_);
  }
  if (!queued)
    return std::nullopt;

  queues_.take(*queued);
  setStanding(queued->block, Standing::Doomed);
  // A block that is being read or written goes as soon as that is done.
  return isIdle(queued->block) ? std::optional(queued->block) : std::nullopt;
}

bool Replacement::holdsOnlyRecent() const {
  const std::optional<Block> oldest = firstIdle(ledger_.held());
  return oldest && now_ - ledger_.find(*oldest)->since < budgetBlocks_ / 2;
}

std::optional<Block> Replacement::heldVictim() {
  const std::optional<Block> chosen =
      governor_.isActive() ? governor_.victim([&](Block block) { return isFree(block); })
                           : std::nullopt;
  return chosen ? chosen : firstIdle(ledger_.held());
}

void Replacement::setStanding(Block block, Standing standing) {
  ledger_.setStanding(block, standing, now_);
  if (standing != Standing::Held)
    governor_.forget(block);
}

std::optional<Block> Replacement::firstIdle(const Ledger::Order &order) const {
  for (const auto &[position, block] : order)
    if (isFree(block))
      return block;
  return std::nullopt;
}

bool Replacement::isIdle(Block block) const {
  return ledger_.find(block)->activity == Ledger::Activity::Idle;
}

bool Replacement::isOverdue(const ReleaseQueues::Entry &entry) const {
  const Tick expected = history_.reuseDistance(entry.tag).value_or(dataBlocks_);
  return now_ - entry.releasedAt > 2 * std::max<Tick>(expected, budgetBlocks_);
}

bool Replacement::isStale(Block held) const {
  const Tick expected = history_.reuseDistance(lastTag_).value_or(0);
  return now_ - ledger_.find(held)->since > 2 * std::max<Tick>(expected, budgetBlocks_);
}

} // namespace pagehint
