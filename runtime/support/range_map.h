#pragma once

#include "support/interval.h"
#include "support/units.h"

#include <map>
#include <vector>

namespace pagehint {

/// Values attached to disjoint ranges, which are cut as mmap and munmap cut mappings.
template <typename T>
class RangeMap {
public:
  struct Entry {
    AddressRange range;
    T value;
  };

  void assign(AddressRange range, T value) {
    erase(range);
    if (!range.empty())
      insert({range, std::move(value)});
  }

  /// Assigns, and makes one range of this and those beside it that have the same value.
  void join(AddressRange range, T value) {
    if (range.empty())
      return;
    if (const Entry *before = find({range.begin - 1, range.begin});
        before && before->value == value)
      range.begin = before->range.begin;
    if (const Entry *after = find({range.end, range.end + 1}); after && after->value == value)
      range.end = after->range.end;
    assign(range, std::move(value));
  }

  /// A copy of what is there.
  std::vector<Entry> entries(AddressRange range = {0, UINTPTR_MAX}) const {
    std::vector<Entry> parts;
    forEach(range, [&](AddressRange part, const T &value) { parts.push_back({part, value}); });
    return parts;
  }

  /// Erases, and returns what was there.
  std::vector<Entry> extract(AddressRange range) {
    std::vector<Entry> parts = entries(range);
    erase(range);
    return parts;
  }

  void erase(AddressRange range) {
    auto position = entries_.upper_bound(range.begin);
    while (position != entries_.end() && position->second.range.overlaps(range)) {
      const Entry cut = std::move(position->second);
      position = entries_.erase(position);
      totalSize_ -= cut.range.size();
      if (cut.range.begin < range.begin)
        insert({{cut.range.begin, range.begin}, cut.value});
      if (range.end < cut.range.end)
        insert({{range.end, cut.range.end}, cut.value});
    }
  }

  /// Calls `visit(part, value)` for each part of `range` that has a value, in ascending order.
  template <typename Visit>
  void forEach(AddressRange range, Visit visit) const {
    for (auto position = entries_.upper_bound(range.begin);
         position != entries_.end() && position->second.range.overlaps(range); ++position)
      visit(position->second.range.intersect(range), position->second.value);
  }

  /// Calls `visit(entry)` for each entry that overlaps `range`. It may change the entry's value.
  template <typename Visit>
  void forEachEntry(AddressRange range, Visit visit) {
    for (auto position = entries_.upper_bound(range.begin);
         position != entries_.end() && position->second.range.overlaps(range); ++position)
      visit(position->second);
  }

  /// The first entry that holds `address` or lies above it.
  Entry *atOrAfter(uintptr_t address) {
    return firstWhere(address, [](const Entry &) { return true; });
  }

  /// The same, of those that satisfy a predicate.
  template <typename Predicate>
  Entry *firstWhere(uintptr_t address, Predicate isWanted) {
    const auto position = std::find_if(entries_.upper_bound(address), entries_.end(),
                                       [&](const auto &entry) { return isWanted(entry.second); });
    return position == entries_.end() ? nullptr : &position->second;
  }

  /// The first entry that overlaps `range`.
  Entry *find(AddressRange range) {
    Entry *entry = atOrAfter(range.begin);
    return entry != nullptr && entry->range.overlaps(range) ? entry : nullptr;
  }

  const Entry *find(AddressRange range) const { return const_cast<RangeMap *>(this)->find(range); }

  std::vector<AddressRange> rangesWithin(AddressRange range) const {
    std::vector<AddressRange> parts;
    forEach(range, [&](AddressRange part, const T &) { parts.push_back(part); });
    return parts;
  }

  /// The lowest multiple of `alignment` that is followed by `size` addresses with no value.
  uintptr_t firstGap(size_t size, size_t alignment) const {
    uintptr_t start = 0;
    for (const auto &[end, entry] : entries_) {
      if (entry.range.begin >= start + size)
        break;
      start = alignUp(end, alignment);
    }
    return start;
  }

  size_t sizeWithin(AddressRange range) const {
    size_t size = 0;
    forEach(range, [&](AddressRange part, const T &) { size += part.size(); });
    return size;
  }

  size_t totalSize() const { return totalSize_; }

private:
  void insert(Entry entry) {
    totalSize_ += entry.range.size();
    const uintptr_t end = entry.range.end;
    entries_.emplace(end, std::move(entry));
  }

  std::map<uintptr_t, Entry> entries_; ///< By the range's end.
  size_t totalSize_ = 0;
};

inline constexpr AddressRange AllAddresses{0, UINTPTR_MAX};

} // namespace pagehint
