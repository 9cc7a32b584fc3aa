#pragma once

#include "support/blocks.h"

#include <vector>

namespace pagehint {

/// Something that the scheduler wants done to a block. None of them changes its contents.
struct Operation {
  enum class Kind : uint8_t {
    Fetch,
    FetchForWriting, ///< Also takes the write fault, which costs as much as a cached read.
    MakeWritable,    ///< Takes the write fault of a resident block.
    FetchPages,
    Clean,
    Evict,
  };

  Kind kind = Kind::Fetch;
  Block block = 0;
  std::vector<AddressRange> pages; ///< For FetchPages, which names no block.

  bool operator==(const Operation &) const = default;
};

} // namespace pagehint
