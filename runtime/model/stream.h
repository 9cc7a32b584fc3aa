#pragma once

#include "model/request.h"
#include "model/tuning.h"

#include <optional>
#include <utility>

namespace pagehint {

/// Follows one reference of one thread: where it is, how fast it moves, and what it needs next.
class Stream {
public:
  void advance(const Request &request, Time now);

  /// Moves the trailing edge past a block that this stream released.
  void passed(Block block);

  /// Makes the stream claim a block again, and those after it.
  void rewindTo(Block block);

  /// A resting stream wants and protects nothing, but remembers where it was.
  void rest() { resting_ = true; }
  bool resting() const { return resting_; }

  /// How many blocks to fetch ahead to hide `latency` at the rate of consumption, up to `most`.
  Block distance(Duration latency, Block most) const;

  struct Need {
    Block block;
    /// How many blocks the program has yet to cross before it gets there; 0 if it is there.
    Block ahead = 1;
    /// The program will certainly touch the whole block.
    bool certain = false;
    /// It is no lone row, which might be a small part of the block.
    bool isSwept = true;
  };

  /// The first block within `distance` that has not been claimed.
  std::optional<Need> nextNeed(Block distance) const;
  Block unclaimed(Block distance) const;
  void claimed() { ++frontier_; }

  BlockRange announced() const {
    return descending_ ? BlockRange{-last_, 1 - first_} : BlockRange{first_, last_ + 1};
  }
  /// The blocks in use and those claimed ahead.
  BlockRange window() const;

  /// Whether the block is among the first few of the present run of sweeps.
  bool startsWith(Block block) const {
    return std::cmp_less_equal(std::abs(oriented(block) - origin_), tuning.leastDistance);
  }

  bool writes() const { return write_; }
  Tag tag() const { return tag_; }
  Time lastAdvance() const { return lastAdvance_; }

private:
  /// Positions count in the direction of travel. The mapping is its own inverse.
  Block oriented(Block value) const { return descending_ ? -value : value; }
  Block horizon(Block distance) const;
  void restart(const Request &request, bool descending);
  void measureRate(Block moved, Time now);

  Tag tag_ = PAGEHINT_NO_TAG;
  bool descending_ = false;
  bool write_ = false;
  bool resting_ = true;
  /// This sweep took up where the last left off, so the next one probably will too.
  bool continues_ = false;
  Block origin_ = 0;   ///< Where the present run of adjoining sweeps began.
  Block first_ = 0;    ///< The first position of the announced sweep.
  Block last_ = -1;    ///< Its last position.
  Block tail_ = 0;     ///< The first position still in use.
  Block lead_ = 0;     ///< The position of the leading reference.
  Block frontier_ = 0; ///< The first position not yet claimed.
  Block windowBlocks_ = 0;
  Block stripBlocks_ = 0;
  Time lastAdvance_;
  Time lastMove_;
  std::optional<Duration> timePerBlock_;
};

} // namespace pagehint
