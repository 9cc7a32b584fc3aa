#include "replay/simulation.h"

#include <algorithm>

namespace pagehint {

void Simulation::play(std::span<const PageUse> uses, const MissHandler &onMiss) {
  constexpr size_t LookAhead = 8;
  for (size_t index = 0; index < uses.size(); ++index) {
    const PageUse &use = uses[index];
    cache_.prefetch(uses[std::min(index + LookAhead, uses.size() - 1)].page);
    if (cache_.reference(use.page, use.write))
      continue;
    if (cache_.size() == frames_)
      cache_.evict();
    cache_.admit(onMiss(use));
  }
}

void Optimum::add(std::span<const PageUse> uses) {
  for (const PageUse &use : uses) {
    const auto [last, isNew] = lastUses_.try_emplace(use.page, pages_.size());
    if (!isNew)
      nextUses_[std::exchange(last.value(), pages_.size())] = pages_.size();
    pages_.push_back(use.page);
    nextUses_.push_back(0);
  }
}

/// A resident page is known by the position of its next use. One that has none need not be kept.
void Optimum::play(size_t frames, const std::function<void(Page)> &onMiss) const {
  std::vector<bool> isKeptFor(pages_.size());
  std::vector<size_t> heap;
  size_t kept = 0;
  for (size_t now = 0; now < pages_.size(); ++now) {
    if (!isKeptFor[now]) {
      onMiss(pages_[now]);
      if (kept == frames) {
        std::ranges::pop_heap(heap);
        isKeptFor[heap.back()] = false;
        heap.pop_back();
      }
    }
    kept -= isKeptFor[now] || kept == frames ? 1 : 0;
    if (nextUses_[now] == 0)
      continue;
    ++kept;
    isKeptFor[nextUses_[now]] = true;
    // Positions that have passed are the smallest, so they do no harm until they take up room.
    if (heap.size() > 2 * kept) {
      std::erase_if(heap, [&](size_t position) { return position <= now; });
      std::ranges::make_heap(heap);
    }
    heap.push_back(nextUses_[now]);
    std::ranges::push_heap(heap);
  }
}

} // namespace pagehint
