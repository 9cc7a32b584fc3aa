#pragma once

#include "hints/block_map.h"
#include "hints/extent.h"
#include "hints/request_queue.h"
#include "support/counters.h"

#include <optional>

namespace pagehint {

/// Turns one thread's hints into the few requests that tell the scheduler something new. It makes
/// no system call and takes no lock.
class Filter {
public:
  /// The most iterations between hints, for a reference that needs none.
  static constexpr size_t Unlimited = size_t{1} << 62;

  /// Hinting several times in each block keeps the scheduler's view of a sweep fresh.
  static constexpr size_t StripsPerBlock = 8;

  Filter(BlockSize blockSize, const BlockMap &map, RequestQueue &queue, Counters &counters)
      : blockSize_(blockSize), map_(map), queue_(queue), counters_(counters) {}

  /// See pagehint_plan_sweep.
  size_t plan(uintptr_t address, ptrdiff_t step, size_t window, unsigned streams, Tag tag,
              size_t budget);

  /// Returns the block that a sweep is entering, if the scheduler has yet to find room for it.
  std::optional<Block> prefetch(Extent extent, unsigned flags, Tag tag);

  void release(Extent extent, unsigned priority, Tag tag);

  /// Notes that the tag's sweep, if it has one, is over.
  void finish(Tag tag);

  /// Forgets every tag, so that another thread can take this filter over.
  void reset() { slots_.fill({}); }

private:
  /// What is remembered of a tag.
  struct Slot {
    Tag tag = PAGEHINT_NO_TAG;
    uint32_t windowBlocks = 0;
    uint32_t stripBlocks = 0;
    /// The last Advance, and the block that the one before it started at.
    BlockRange remaining;
    Block lead = -1;
    Block previousLead = -1;
    bool isLongSweep = false;
    /// The release that lags behind.
    bool laggingDescends = false;
    unsigned laggingPriority = 0;
    BlockRange lagging;
  };

  static constexpr int SlotBits = 8;
  static constexpr size_t Ways = 4;

  Slot &slotFor(Tag tag);
  Slot &replaceSlot(size_t home, Tag tag);
  bool wish(const Request &request);
  bool advance(Request request);
  bool mayBeManaged(BlockRange blocks) const;
  bool isHeld(BlockRange blocks) const;
  bool sendRelease(BlockRange blocks, bool descending, unsigned priority, Tag tag);
  bool sendLagging(const Slot &slot, BlockRange except);
  bool send(const Request &request);

  BlockSize blockSize_;
  const BlockMap &map_;
  RequestQueue &queue_;
  Counters &counters_;
  size_t replacements_ = 0;
  size_t wishes_ = 0;
  /// Prefetches that may still be in the queue.
  std::array<BlockRange, 8> recentWishes_{};
  std::array<Slot, (size_t{1} << SlotBits) + Ways> slots_{};
};

} // namespace pagehint
