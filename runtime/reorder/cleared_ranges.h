#pragma once

#include "support/interval.h"

#include <algorithm>
#include <array>

namespace pagehint {

/// The last few ranges that were found to need no waiting nest. A loop along an edge announces
/// thousands of accesses to each.
class ClearedRanges {
public:
  bool allow(AddressRange range, bool writes) const {
    return std::ranges::any_of(entries_, [&](const Entry &entry) {
      return entry.range.contains(range) && (entry.isWritable || !writes);
    });
  }

  void add(AddressRange range, bool isWritable) {
    entries_[next_++ % entries_.size()] = {range, isWritable};
  }

private:
  struct Entry {
    AddressRange range;
    bool isWritable = false;
  };

  std::array<Entry, 16> entries_{};
  size_t next_ = 0;
};

} // namespace pagehint
