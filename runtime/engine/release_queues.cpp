#include "engine/release_queues.h"

#include "model/tuning.h"

namespace pagehint {

void ReleaseQueues::push(Block block, unsigned priority, Tag tag, Tick now) {
  cancel(block);
  const auto [position, isNew] = queues_.try_emplace({priority, tag});
  Queue &queue = position->second;
  if (isNew)
    queue = {.tag = tag, .priority = priority, .lastServed = served_};
  queue.lastRelease = now;

  Run run{.blocks = {block, block + 1}, .descending = false, .releasedAt = now, .queue = &queue};
  if (!queue.runs.empty()) {
    const Run &last = queue.runs.back();
    const bool mayTurn = last.blocks.size() == 1;
    if (block == last.blocks.end && (mayTurn || !last.descending)) {
      run.blocks.begin = last.blocks.begin;
    } else if (block + 1 == last.blocks.begin && (mayTurn || last.descending)) {
      run.blocks.end = last.blocks.end;
      run.descending = true;
    }
    if (run.blocks.size() > 1)
      eraseRun(std::prev(queue.runs.end()));
  }
  insertRun(queue.runs.end(), run);
}

bool ReleaseQueues::cancel(Block block) {
  const auto after = runAt_.upper_bound(block);
  if (after == runAt_.begin() || !std::prev(after)->second->blocks.contains(block))
    return false;

  const RunPosition position = std::prev(after)->second;
  const auto following = std::next(position);
  Run older = *position;
  Run newer = *position;
  (older.descending ? newer : older).blocks.end = block;
  (older.descending ? older : newer).blocks.begin = block + 1;
  eraseRun(position);
  for (const Run &part : {older, newer})
    if (!part.blocks.empty())
      insertRun(following, part);
  if (older.queue->runs.empty())
    queues_.erase({older.queue->priority, older.queue->tag});
  return true;
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::next(Tick now) const {
  const auto isActive = [&](const Queue &queue) {
    return now - queue.lastRelease < tuning.activeTagReleases;
  };
  const auto goesBefore = [&](const Queue &one, const Queue &other) {
    if (isActive(one) && isActive(other))
      return one.lastServed < other.lastServed;
    return one.lastRelease > other.lastRelease;
  };

  const Queue *chosen = nullptr;
  for (const auto &[key, queue] : queues_) {
    if (chosen != nullptr && queue.priority != chosen->priority)
      break;
    if (chosen == nullptr || goesBefore(queue, *chosen))
      chosen = &queue;
  }
  if (chosen == nullptr)
    return std::nullopt;
  return mostRecentOf(chosen->runs.back());
}

std::optional<ReleaseQueues::Entry> ReleaseQueues::oldest() const {
  const Run *chosen = nullptr;
  for (const auto &[key, queue] : queues_)
    if (chosen == nullptr || queue.runs.front().releasedAt < chosen->releasedAt)
      chosen = &queue.runs.front();
  if (chosen == nullptr)
    return std::nullopt;
  return mostRecentOf(*chosen);
}

void ReleaseQueues::take(const Entry &entry) {
  queues_.at({entry.priority, entry.tag}).lastServed = ++served_;
  cancel(entry.block);
}

ReleaseQueues::Entry ReleaseQueues::mostRecentOf(const Run &run) {
  return {.block = run.descending ? run.blocks.begin : run.blocks.end - 1,
          .tag = run.queue->tag,
          .priority = run.queue->priority,
          .releasedAt = run.releasedAt};
}

void ReleaseQueues::insertRun(RunPosition before, const Run &run) {
  runAt_[run.blocks.begin] = run.queue->runs.insert(before, run);
}

void ReleaseQueues::eraseRun(RunPosition run) {
  runAt_.erase(run->blocks.begin);
  run->queue->runs.erase(run);
}

} // namespace pagehint
