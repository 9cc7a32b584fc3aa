#include "engine/release_queues.h"

#include "model/tuning.h"

namespace pagehint {

void ReleaseQueues::push(Block block, unsigned priority, Tag tag, Tick now, Tick reuseDistance) {
  cancel(block);
  Queue &queue = queues_.try_emplace({priority, tag}, Queue{.lastServed = served_}).first->second;
  queue.lastRelease = now;
  const Tick due = now + reuseDistance;
  positions_[block] =
      queue.entries.emplace_hint(queue.entries.end(), due, Entry{block, tag, priority, due});
}

bool ReleaseQueues::cancel(Block block) {
  const auto position = positions_.extract(block);
  if (!position)
    return false;
  const auto queue =
      queues_.find({position.mapped()->second.priority, position.mapped()->second.tag});
  queue->second.entries.erase(position.mapped());
  if (queue->second.entries.empty())
    queues_.erase(queue);
  return true;
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::next(Tick now) const {
  const auto goesBefore = [&](const Queue &one, const Queue &other) {
    const bool areBothActive =
        now - std::min(one.lastRelease, other.lastRelease) < tuning.activeTagReleases;
    return areBothActive ? one.lastServed < other.lastServed : one.lastRelease > other.lastRelease;
  };
  const Queue *chosen = nullptr;
  for (const auto &[key, queue] : queues_)
    if (key.first == queues_.begin()->first.first &&
        (chosen == nullptr || goesBefore(queue, *chosen)))
      chosen = &queue;
  return chosen == nullptr ? std::nullopt : std::optional(chosen->entries.rbegin()->second);
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::oldest() const {
  std::optional<Entry> chosen;
  for (const auto &[key, queue] : queues_)
    if (!chosen || queue.entries.begin()->first < chosen->due)
      chosen = queue.entries.begin()->second;
  return chosen;
}

void ReleaseQueues::take(const Entry &entry) {
  queues_.at({entry.priority, entry.tag}).lastServed = ++served_;
  cancel(entry.block);
}

} // namespace pagehint
