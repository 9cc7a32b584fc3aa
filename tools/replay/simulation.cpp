#include "replay/simulation.h"

#include <algorithm>

namespace pagehint {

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
