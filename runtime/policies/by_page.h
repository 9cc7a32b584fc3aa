#pragma once

#include "policies/policy.h"

#include <deque>
#include <optional>
#include <tsl/robin_map.h>

namespace pagehint {

/// The table takes the low bits, in which strided page numbers are all alike.
struct PageHash {
  size_t operator()(Page page) const {
    constexpr uint64_t GoldenRatio = 0x9e3779b97f4a7c15;
    const uint64_t mixed = (page ^ page >> 32) * GoldenRatio;
    return mixed ^ mixed >> 32;
  }
};

template <typename T>
using ByPage = tsl::robin_map<Page, T, PageHash>;

/// A value for each of the pages that were added last.
template <typename T>
class PageHistory {
public:
  void add(Page page, T value) {
    entries_[page] = {value, ++added_};
    order_.emplace_back(page, added_);
    // What was taken stays in the order until it is outnumbered.
    if (order_.size() > 2 * entries_.size())
      std::erase_if(order_, [&](const auto &item) { return !isCurrent(item); });
  }

  std::optional<T> take(Page page) {
    const auto found = entries_.find(page);
    if (found == entries_.end())
      return std::nullopt;
    const T value = found->second.first;
    entries_.erase(found);
    return value;
  }

  /// Forgets the oldest, until no more than `count` are left. `forgotten` sees each value.
  template <typename Visit = std::identity>
  void keepLast(size_t count, Visit forgotten = {}) {
    for (; entries_.size() > count; order_.pop_front())
      if (isCurrent(order_.front())) {
        std::invoke(forgotten, entries_.at(order_.front().first).first);
        entries_.erase(order_.front().first);
      }
  }

private:
  bool isCurrent(const std::pair<Page, uint64_t> &item) const {
    const auto found = entries_.find(item.first);
    return found != entries_.end() && found->second.second == item.second;
  }

  ByPage<std::pair<T, uint64_t>> entries_;
  std::deque<std::pair<Page, uint64_t>> order_;
  uint64_t added_ = 0;
};

} // namespace pagehint
