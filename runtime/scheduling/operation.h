#pragma once

#include "support/blocks.h"

#include <vector>

namespace pagehint {

/// A mapping that gets both kinds of fetch stays with small pages until those stop for this long.
inline constexpr Duration SmallPagesLifetime = std::chrono::milliseconds(4);

/// Something that the scheduler wants done to a block. Only `discards` lose their contents.
struct Operation {
  enum class Kind : uint8_t {
    Fetch,
    FetchForWriting, ///< Also takes the write fault, which costs as much as a cached read.
    MakeWritable,    ///< Takes the write fault of a resident block.
    FetchPages,
    FetchPagesForWriting,
    Clean,
    Evict,
    EvictPages,
    Discard, ///< Names no block.
  };

  Kind kind = Kind::Fetch;
  Block block = 0;
  bool displaces = false;             ///< It evicts a dirty block whose pieces are in use.
  std::vector<AddressRange> pages;    ///< A fetch of pages names no block.
  std::vector<AddressRange> discards; ///< Pages to drop unwritten, before anything else.

  bool fetchesPages() const {
    return kind == Kind::FetchPages || kind == Kind::FetchPagesForWriting;
  }
  bool operator==(const Operation &) const = default;
};

} // namespace pagehint
