#pragma once

#include "support/blocks.h"

#include <pagehint/pagehint.h>

namespace pagehint {

using Tag = pagehint_tag;
using ThreadIndex = unsigned;

/// The tag of the predictor's requests.
inline constexpr Tag PredictionTag = ~Tag{0};

/// A sweep of this many blocks or fewer may be one row of a longer one. It says little about
/// direction, because rows may be swept upwards and taken in descending order.
inline constexpr Block ShortSweepBlocks = 2;

/// Evenly spaced ranges of addresses.
struct Pieces {
  uintptr_t first = 0;
  ptrdiff_t spacing = 0;
  size_t bytes = 0;
  size_t count = 0;
  /// The bytes just below each range that are finished with, or if negative, just above it.
  ptrdiff_t passed = 0;

  bool operator==(const Pieces &) const = default;
};

/// A hint that passed the filter, on its way from a program thread to the engine.
struct Request {
  /// Traces store these numbers.
  enum class Kind : uint8_t {
    Advance,  ///< A sweep has reached a new block, and `blocks` is what remains of it.
    Finish,   ///< A sweep is over.
    Prefetch, ///< All of `blocks` is wanted.
    Release,
    Pieces,   ///< Only the pages that hold `pieces` are wanted.
    LastRead, ///< The program will not read `blocks` again before it marks them as needed.
  };

  Kind kind = Kind::Prefetch;
  bool descending = false;
  bool write = false;
  unsigned priority = 0;
  /// For Advance: the blocks that one iteration uses at once, and that one strip moves on by.
  uint32_t windowBlocks = 0;
  uint32_t stripBlocks = 0;
  /// For a predicted Release: the uses of other blocks that will come before these are used again.
  uint32_t reuseDistance = 0;
  Tag tag = PAGEHINT_NO_TAG;
  BlockRange blocks;
  Pieces pieces;

  bool isPredicted() const { return tag == PredictionTag; }
  Block firstVisited() const { return descending ? blocks.end - 1 : blocks.begin; }
  Block lastVisited() const { return descending ? blocks.begin : blocks.end - 1; }
  bool operator==(const Request &) const = default;
};

/// What a program says of contents that it has no use for. Unlike a request, none may be lost or
/// overtaken. Traces store these numbers.
enum class DiscardCall : uint8_t {
  MarkDiscardable = 0,
  MarkNeeded = 1,
  Flush = 2,     ///< Drops all that is marked.
  Drop = 3,      ///< Drops the contents once, and leaves no mark.
  Overwrite = 4, ///< The same where that saves I/O, for pages that are about to be overwritten.
};

} // namespace pagehint
