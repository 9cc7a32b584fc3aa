#pragma once

#include "support/blocks.h"

#include <deque>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

namespace pagehint {

/// Remembers the order in which blocks were used, and finds the place in it that the program is
/// repeating. Time is counted in uses.
///
/// A step may go through one array several times, so the latest use of a block is often the wrong
/// place. Several are followed at once, and the one that has matched for longest is believed.
/// Sampling reorders neighbouring uses and loses some, so a match need not be exact.
class UseHistory {
public:
  /// `tolerance` is how far from its place a use may come. The oldest beyond `capacity` are
  /// dropped.
  void add(Block block, int64_t tolerance, size_t capacity);

  /// Adds uses that the program may repeat, though it has not made them.
  void assume(std::span<const Block> blocks);
  void rename(Block from, Block to);

  /// How long before the latest use its block was used, if that is remembered.
  std::optional<uint64_t> sinceLastUse() const;
  /// How long until that block is used again, if the program is repeating itself.
  std::optional<uint64_t> untilNextUse() const;
  /// The next `count` uses, or none if it is not.
  std::vector<Block> upcoming(size_t count) const;

  size_t size() const { return uses_.size(); }

private:
  using Position = int64_t;

  struct Use {
    Block block;
    // The distances to the same block's neighbouring uses, or 0.
    uint32_t previous = 0;
    uint32_t next = 0;
  };

  /// An earlier place that the latest uses match.
  struct Match {
    Position position;
    std::optional<Position> latestUse; ///< Where the latest use was found, if it was.
    uint64_t hits = 1;
    uint16_t misses = 0; ///< A bit for each of the latest uses.
  };

  Position end() const { return first_ + std::ssize(uses_); }
  const Use &at(Position position) const { return uses_[position - first_]; }
  void append(Block block, size_t capacity);
  void follow(Match &match, Block block, int64_t tolerance) const;
  void addMatches(int64_t tolerance);
  const Match *believed() const;

  std::deque<Use> uses_;
  Position first_ = 0;
  std::unordered_map<Block, Position> latest_;
  std::vector<Match> matches_; ///< The oldest first.
};

} // namespace pagehint
