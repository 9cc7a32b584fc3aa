#pragma once

#include "model/page_set.h"

#include <map>

namespace pagehint {

/// The attribute bitmap: a bit for each page, set while the program has no use for its contents.
/// Ranges are whole pages.
class DiscardablePages {
public:
  explicit DiscardablePages(BlockSize blockSize) : blockSize_(blockSize) {}

  void mark(AddressRange range) {
    const BlockRange blocks = blockSize_.covering(range);
    for (Block block = blocks.begin; block < blocks.end; ++block)
      blocks_[block] |= partIn(block, range);
  }

  void unmark(AddressRange range) {
    const BlockRange blocks = blockSize_.covering(range);
    auto position = blocks_.lower_bound(blocks.begin);
    while (position != blocks_.end() && position->first < blocks.end) {
      position->second &= ~partIn(position->first, range);
      position = position->second.none() ? blocks_.erase(position) : std::next(position);
    }
  }

  size_t bytesIn(Block block) const {
    const auto position = blocks_.find(block);
    return position == blocks_.end() ? 0 : position->second.count() * PageBytes;
  }

  /// The marked parts of a range, cut at the ends of blocks.
  std::vector<AddressRange> within(AddressRange range) const {
    const BlockRange blocks = blockSize_.covering(range);
    std::vector<AddressRange> all;
    for (auto position = blocks_.lower_bound(blocks.begin);
         position != blocks_.end() && position->first < blocks.end; ++position) {
      const auto &[block, pages] = *position;
      const std::vector<AddressRange> runs =
          runsOf(pages & partIn(block, range), blockSize_.addresses(block).begin);
      all.insert(all.end(), runs.begin(), runs.end());
    }
    return all;
  }

private:
  PageSet partIn(Block block, AddressRange range) const {
    const AddressRange whole = blockSize_.addresses(block);
    return pagesOf(range.intersect(whole), whole.begin);
  }

  BlockSize blockSize_;
  std::map<Block, PageSet> blocks_;
};

} // namespace pagehint
