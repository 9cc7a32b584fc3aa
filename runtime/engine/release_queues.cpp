#include "engine/release_queues.h"

#include "model/tuning.h"

namespace pagehint {
namespace {

/// Multiples of the golden ratio spread most evenly, however many of them are taken.
std::pair<uint32_t, Block> turnOf(const ReleaseQueues::Entry &entry) {
  constexpr uint32_t GoldenRatio = 0x9e3779b9;
  return {entry.isLeading ? UINT32_MAX : static_cast<uint32_t>(entry.block) * GoldenRatio,
          entry.block};
}

std::pair<Tick, Block> ageOf(const ReleaseQueues::Entry &entry) {
  return {entry.released + (entry.tag == PredictionTag ? entry.distance : 0), entry.block};
}

} // namespace

ReleaseQueues::Kind ReleaseQueues::kindOf(const Entry &entry) {
  return {entry.priority, entry.tag, entry.isDirty,
          entry.tag == PredictionTag ? static_cast<int>(std::bit_width(entry.distance)) : 0};
}

void ReleaseQueues::push(const Entry &entry) {
  cancel(entry.block);
  entries_.emplace(entry.block, entry);
  byAge_.insert(ageOf(entry));
  Queue &queue = queues_[kindOf(entry)];
  queue.order.insert(turnOf(entry));
  // A dirty block costs a write as well as a read, so its use counts as nearer.
  queue.nextUse =
      entry.released + (entry.isDirty ? tuning.dirtyDistance.of(entry.distance) : entry.distance);
}

bool ReleaseQueues::cancel(Block block) {
  const auto node = entries_.extract(block);
  if (!node)
    return false;
  byAge_.erase(ageOf(node.mapped()));
  const auto queue = queues_.find(kindOf(node.mapped()));
  queue->second.order.erase(turnOf(node.mapped()));
  if (queue->second.order.empty())
    queues_.erase(queue);
  return true;
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::next() const {
  const Queue *chosen = nullptr;
  for (const auto &[kind, queue] : queues_)
    if (kind.priority == queues_.begin()->first.priority &&
        (chosen == nullptr || queue.nextUse > chosen->nextUse))
      chosen = &queue;
  return chosen == nullptr ? std::nullopt
                           : std::optional(entries_.at(chosen->order.begin()->second));
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::oldest() const {
  return empty() ? std::nullopt : std::optional(entries_.at(byAge_.begin()->second));
}

} // namespace pagehint
