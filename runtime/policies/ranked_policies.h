// The policies that order pages by something other than their place in a queue.
#pragma once

#include "policies/by_page.h"
#include "policies/frame_queues.h"

#include <map>
#include <random>

namespace pagehint {

/// Evicts the page of the lowest rank. No two pages have the same.
class RankedPolicy : public Policy {
public:
  Frame evict() override {
    const Frame victim = order_.begin()->second;
    remove(victim);
    return victim;
  }

  void remove(Frame frame) override { order_.erase(ranks_[frame]); }

protected:
  using Rank = std::pair<uint64_t, uint64_t>;

  Rank rankOf(Frame frame) { return ranks_[frame]; }
  void enter(Frame frame, Rank rank) { order_.emplace(ranks_[frame] = rank, frame); }
  void move(Frame frame, Rank rank) {
    auto node = order_.extract(ranks_[frame]);
    node.key() = ranks_[frame] = rank;
    order_.insert(std::move(node));
  }
  uint64_t tick() { return ++now_; }

private:
  std::map<Rank, Frame> order_;
  ByFrame<Rank> ranks_;
  uint64_t now_ = 0;
};

/// Counts start again at each fault, and the least recently used goes of those that tie.
class Lfu final : public RankedPolicy {
public:
  void admit(Frame frame, const Arrival &) override { enter(frame, {1, tick()}); }
  void reference(Frame frame, bool) override { move(frame, {rankOf(frame).first + 1, tick()}); }
};

/// LRU-2, by the last reference but one. Pages that have none go first, in LRU order.
class Lru2 final : public RankedPolicy {
public:
  void resize(size_t frames) override { frames_ = frames; }

  void admit(Frame frame, const Arrival &arrival) override {
    pages_[frame] = arrival.page;
    enter(frame, {lastUses_.take(arrival.page).value_or(0), tick()});
    lastUses_.keepLast(RememberedPerFrame * frames_);
  }

  void reference(Frame frame, bool) override { move(frame, {rankOf(frame).second, tick()}); }

  void remove(Frame frame) override {
    lastUses_.add(pages_[frame], rankOf(frame).second);
    RankedPolicy::remove(frame);
  }

private:
  static constexpr size_t RememberedPerFrame = 8;

  ByFrame<Page> pages_;
  PageHistory<uint64_t> lastUses_;
  size_t frames_ = 0;
};

/// A hand goes round the address space, and takes the next resident page whatever its use.
class RoundRobin final : public Policy {
public:
  void admit(Frame frame, const Arrival &arrival) override {
    frames_.emplace(pages_[frame] = arrival.page, frame);
  }

  Frame evict() override {
    const auto next = frames_.lower_bound(hand_);
    const auto [page, frame] = next != frames_.end() ? *next : *frames_.begin();
    hand_ = page + 1;
    frames_.erase(page);
    return frame;
  }

  void remove(Frame frame) override { frames_.erase(pages_[frame]); }

private:
  std::map<Page, Frame> frames_;
  ByFrame<Page> pages_;
  Page hand_ = 0;
};

/// The seed is fixed, so a replay can be repeated.
class RandomPolicy final : public Policy {
public:
  void admit(Frame frame, const Arrival &) override {
    positions_[frame] = frames_.size();
    frames_.push_back(frame);
  }

  Frame evict() override {
    const Frame victim = frames_[generator_() % frames_.size()];
    remove(victim);
    return victim;
  }

  void remove(Frame frame) override {
    const size_t position = positions_[frame];
    frames_[position] = frames_.back();
    positions_[frames_.back()] = position;
    frames_.pop_back();
  }

private:
  std::vector<Frame> frames_;
  ByFrame<size_t> positions_;
  std::mt19937_64 generator_;
};

} // namespace pagehint
