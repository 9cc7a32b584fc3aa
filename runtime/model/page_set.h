#pragma once

#include "support/blocks.h"

#include <bitset>
#include <vector>

namespace pagehint {

/// Some of the pages of the block that starts at a `base`.
using PageSet = std::bitset<HugePageBytes / PageBytes>;

inline PageSet pagesOf(AddressRange range, uintptr_t base) {
  const PageSet all = PageSet().set();
  return all >> (all.size() - range.size() / PageBytes) << (range.begin - base) / PageBytes;
}

inline std::vector<AddressRange> runsOf(const PageSet &pages, uintptr_t base) {
  std::vector<AddressRange> runs;
  for (size_t page = 0, left = pages.count(); left > 0; ++page) {
    if (!pages[page])
      continue;
    const uintptr_t address = base + page * PageBytes;
    if (runs.empty() || runs.back().end != address)
      runs.push_back({address, address});
    runs.back().end += PageBytes;
    --left;
  }
  return runs;
}

} // namespace pagehint
