#pragma once

#include "support/blocks.h"

#include <vector>

namespace pagehint {

/// Something that the engine wants done to a block. Only `discards` lose their contents.
struct Operation {
  enum class Kind : uint8_t {
    Fetch,
    FetchForWriting, ///< Also takes the write fault, which costs as much as a cached read.
    FetchPages,
    FetchPagesForWriting,
    WriteBack,
    Evict,
    EvictPages,
    Discard, ///< Names no block.
  };

  Kind kind = Kind::Fetch;
  Block block = 0;
  std::vector<AddressRange> pages;    ///< A fetch of pages names no block.
  std::vector<AddressRange> discards; ///< Pages to drop unwritten, before anything else.
  bool isPredicted = false; ///< The fetch leaves its pages unmapped, so that their use shows.

  /// What it reads, writes or evicts.
  std::vector<AddressRange> ranges(BlockSize blockSize) const {
    return kind == Kind::Discard || !pages.empty() ? pages
                                                   : std::vector{blockSize.addresses(block)};
  }
  bool fetchesBlock() const { return kind == Kind::Fetch || kind == Kind::FetchForWriting; }
  bool fetchesPages() const {
    return kind == Kind::FetchPages || kind == Kind::FetchPagesForWriting;
  }
  bool operator==(const Operation &) const = default;
};

} // namespace pagehint
