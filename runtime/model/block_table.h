#pragma once

#include "model/block_map.h"
#include "model/page_set.h"

#include <map>
#include <utility>

namespace pagehint {

/// Time as replacement counts it: the number of blocks released so far.
using Tick = uint64_t;

/// Why a block is resident. block_table.cpp has the legal transitions.
enum class BlockState : uint8_t {
  New,      ///< It has just been given an entry, and has no state yet.
  Active,   ///< Prefetched or touched, and not released since.
  Released, ///< It waits in a release queue until memory runs short.
  Victim,   ///< To be evicted as soon as it is idle.
  Foreign,  ///< It was cached before it was mapped, so another cgroup pays for it.
};

/// The operation that is running on a block. The last two end with the loss of its entry.
enum class BlockIo : uint8_t { Idle, Fetching, WritingBack, EvictingPages, Evicting, Discarding };

/// An entry for each block that is resident or on its way. It keeps the totals, and the map that
/// the program's threads read, in step with every change.
class BlockTable {
public:
  /// The part of an entry that may change freely.
  struct Contents {
    size_t bytes = 0;
    size_t outgoingBytes = 0; ///< The part of those that EvictingPages is taking.
    bool isPartial = false;
    bool isDirty = false;      ///< A write was hinted or predicted. Other stores go unseen.
    bool useWasHinted = false; ///< The next use that sampling finds is known already.
    bool mayBeHuge = false;    ///< It was whole when its array last changed to small pages.
    int pageFetches = 0;       ///< In flight. They run beside any other operation.
    PageSet requestedPages;    ///< Of a partial block, those that need not be fetched again.
    PageSet spentPages;        ///< Those of them that the program has finished with.
  };

  struct Entry : Contents {
    BlockState state = BlockState::New;
    BlockIo io = BlockIo::Idle;
    Tick since = 0;     ///< When it entered its state.
    uint64_t order = 0; ///< Its key in active() or victims().

    bool isIdle() const { return io == BlockIo::Idle; }
    bool isLeaving() const { return io == BlockIo::Evicting || io == BlockIo::Discarding; }
  };

  using List = std::map<uint64_t, Block>;

  explicit BlockTable(BlockMap &map) : map_(map) {}

  const Entry *find(Block block) const;
  const Entry &at(Block block) const { return entries_.at(block); }
  /// The blocks of a range that have entries, in ascending order.
  std::vector<Block> within(BlockRange blocks) const;

  /// Calls `change(contents)`, and makes an entry first if there is none.
  template <typename Change>
  void update(Block block, Change change) {
    modify(block, [&](Contents &contents) { change(contents); });
  }
  /// Puts the block last among those in that state, even if it was in it already.
  void setState(Block block, BlockState state, Tick now);
  void setIo(Block block, BlockIo io);
  void erase(Block block);

  /// Oldest first, without the blocks that are leaving.
  const List &active() const { return active_; }
  const List &victims() const { return victims_; }

  /// What counts against the budget, and the parts of that which are leaving and dirty.
  size_t chargedBytes() const { return chargedBytes_; }
  size_t leavingBytes() const { return leavingBytes_; }
  size_t dirtyBytes() const { return dirtyBytes_; }

private:
  template <typename Change>
  void modify(Block block, Change change) {
    Entry &entry = entries_[block];
    unlink(entry);
    change(entry);
    link(block, entry);
  }

  void link(Block block, const Entry &entry);
  void unlink(const Entry &entry);
  List *listOf(const Entry &entry);

  BlockMap &map_;
  std::map<Block, Entry> entries_;
  List active_;
  List victims_;
  List::node_type spareNode_; ///< Saves an allocation for each change.
  uint64_t lastOrder_ = 0;
  size_t chargedBytes_ = 0;
  size_t leavingBytes_ = 0;
  size_t dirtyBytes_ = 0;
};

} // namespace pagehint
