#include "prediction/use_history.h"

#include "model/tuning.h"

namespace pagehint {

void UseHistory::add(Block block, int64_t tolerance, size_t capacity) {
  std::vector<Match> kept;
  for (Match &match : matches_) {
    follow(match, block, tolerance);
    const uint64_t misses = std::popcount(match.misses);
    const auto isSame = [&](const Match &older) { return older.position == match.position; };
    if (misses <= tuning.mostMisses && 2 * misses <= match.hits &&
        std::ranges::none_of(kept, isSame))
      kept.push_back(match);
  }
  matches_ = std::move(kept);
  append(block, capacity);
  std::erase_if(matches_, [&](const Match &match) {
    return match.position - tolerance < first_ && first_ > 0;
  });
  addMatches(tolerance);
}

void UseHistory::assume(std::span<const Block> blocks) {
  for (const Block block : blocks)
    append(block, SIZE_MAX);
}

void UseHistory::rename(Block from, Block to) {
  const auto latest = latest_.extract(from);
  if (!latest)
    return;
  latest_.try_emplace(to, latest.mapped());
  for (Position position = latest.mapped(); position >= first_; position -= at(position).previous) {
    uses_[position - first_].block = to;
    if (at(position).previous == 0)
      break;
  }
}

void UseHistory::follow(Match &match, Block block, int64_t tolerance) const {
  const Position expected = ++match.position;
  match.latestUse.reset();
  for (int64_t distance = 0; distance <= tolerance && !match.latestUse; ++distance)
    for (const Position position : {expected - distance, expected + distance})
      if (position >= first_ && position < end() && at(position).block == block)
        match.latestUse = position;
  // Half a step keeps up with lost uses, and is not thrown by two that have changed places.
  match.position =
      std::min(expected + (match.latestUse.value_or(expected) - expected) / 2, end() - 1);
  match.hits += match.latestUse ? 1 : 0;
  // A nest that has only some of the old one's arrays finds every use, but skips others.
  match.misses = match.misses << 1 | (match.latestUse && match.position <= expected ? 0 : 1);
}

void UseHistory::append(Block block, size_t capacity) {
  Use use{block};
  if (const auto [latest, isNew] = latest_.try_emplace(block, end()); !isNew) {
    use.previous = uses_[latest->second - first_].next = end() - latest->second;
    latest->second = end();
  }
  uses_.push_back(use);
  for (; uses_.size() > capacity; uses_.pop_front(), ++first_)
    if (uses_.front().next == 0)
      latest_.erase(uses_.front().block);
}

void UseHistory::addMatches(int64_t tolerance) {
  Position position = end() - 1;
  for (size_t tried = 0; tried < tuning.mostMatches / 2 && matches_.size() < tuning.mostMatches;
       ++tried) {
    const uint32_t previous = at(position).previous;
    if (previous == 0 || (position -= previous) < first_)
      return;
    const auto isNear = [&](const Match &match) {
      return std::abs(match.position - position) <= tolerance;
    };
    if (end() - position > 2 * tolerance && std::ranges::none_of(matches_, isNear))
      matches_.push_back({position, position});
  }
}

const UseHistory::Match *UseHistory::believed() const {
  constexpr uint16_t LastTwo = 0b11;
  const auto found = std::ranges::find_if(matches_, [](const Match &match) {
    return match.hits >= tuning.fewestHits + 2 * std::popcount(match.misses) &&
           (match.misses & LastTwo) != LastTwo;
  });
  return found != matches_.end() ? &*found : nullptr;
}

std::optional<uint64_t> UseHistory::sinceLastUse() const {
  const uint32_t previous = uses_.empty() ? 0 : uses_.back().previous;
  return previous > 0 ? std::optional(previous) : std::nullopt;
}

std::optional<uint64_t> UseHistory::untilNextUse() const {
  const Match *match = believed();
  if (match == nullptr || !match->latestUse || *match->latestUse < first_)
    return std::nullopt;
  return at(*match->latestUse).next;
}

std::vector<Block> UseHistory::upcoming(size_t count) const {
  std::vector<Block> blocks;
  if (const Match *match = believed())
    for (Position position = match->position + 1; position < end() && blocks.size() < count;
         ++position)
      blocks.push_back(at(position).block);
  return blocks;
}

} // namespace pagehint
