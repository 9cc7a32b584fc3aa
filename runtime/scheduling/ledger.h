#pragma once

#include "hints/block_map.h"
#include "scheduling/page_set.h"
#include "scheduling/release_queues.h"

#include <map>

namespace pagehint {

/// The scheduler's record of resident blocks. It keeps the totals, and the map that computing
/// threads read, in step with every change.
class Ledger {
public:
  enum class Standing : uint8_t {
    Held,     ///< Prefetched or touched, and not released since.
    Queued,   ///< In a release queue.
    Doomed,   ///< To be evicted at once.
    Borrowed, ///< Cached before the program came, so not charged to it and not its to evict.
  };

  enum class Activity : uint8_t { Idle, Fetching, Cleaning, Trimming, Evicting, Dropping };

  struct Entry {
    size_t bytes = 0;
    size_t trimmedBytes = 0; ///< The part of those that is being evicted.
    bool isPartial = false;
    PageSet requestedPages; ///< Of a partial block, those that need not be fetched again.
    PageSet spentPages;     ///< Those of them that their stream has passed.
    Standing standing = Standing::Held;
    Activity activity = Activity::Idle;
    bool dirty = false;
    bool useWasHinted = false; ///< The next use that sampling finds is known already.
    Tick since = 0;            ///< When the block took its standing.
    uint64_t order = 0;        ///< Its key in held() or doomed().

    bool isLeaving() const {
      return activity == Activity::Evicting || activity == Activity::Dropping;
    }
  };

  using Order = std::map<uint64_t, Block>;

  explicit Ledger(BlockMap &map) : map_(map) {}

  const Entry *find(Block block) const;

  /// Changes a block's entry, which is first made if there is none.
  template <typename Change>
  void update(Block block, Change change) {
    const auto [position, isNew] = entries_.try_emplace(block);
    if (isNew)
      position->second.order = ++lastOrder_;
    else
      withdraw(position->second);
    change(position->second);
    deposit(block, position->second);
  }

  /// Gives a block its standing anew, which puts it last among those that have it.
  void setStanding(Block block, Standing standing, Tick now);

  void erase(Block block);

  /// The recorded blocks of a range, in ascending order.
  std::vector<Block> within(BlockRange blocks) const;

  /// Oldest first, without the blocks that are being evicted.
  const Order &held() const { return held_; }
  const Order &doomed() const { return doomed_; }

  size_t chargedBytes() const { return chargedBytes_; }
  size_t leavingBytes() const { return leavingBytes_; }
  /// Dirty bytes whose write has not been started.
  size_t dirtyBytes() const { return dirtyBytes_; }

private:
  void deposit(Block block, const Entry &entry);
  void withdraw(const Entry &entry);
  Order *orderOf(const Entry &entry);

  BlockMap &map_;
  std::map<Block, Entry> entries_;
  Order held_;
  Order doomed_;
  uint64_t lastOrder_ = 0;
  size_t chargedBytes_ = 0;
  size_t leavingBytes_ = 0;
  size_t dirtyBytes_ = 0;
};

} // namespace pagehint
