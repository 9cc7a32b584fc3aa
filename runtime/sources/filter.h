#pragma once

#include "model/block_map.h"
#include "sources/extent.h"
#include "sources/look_ahead.h"
#include "sources/piece_sweep.h"
#include "sources/request_queue.h"
#include "support/counters.h"

#include <optional>

namespace pagehint {

/// Turns one thread's hints into the few requests that tell the engine something new. It makes
/// no system call and takes no lock.
class Filter {
public:
  /// The most iterations between hints, for a reference that needs none.
  static constexpr size_t Unlimited = size_t{1} << 62;

  /// Hinting several times in each block keeps the engine's view of a sweep fresh.
  static constexpr size_t StripsPerBlock = 8;

  Filter(BlockSize blockSize, const BlockMap &map, RequestQueue &queue, Counters &counters)
      : blockSize_(blockSize), map_(map), queue_(queue), counters_(counters) {}

  /// See pagehint_plan_sweep. `budget` is this thread's share.
  size_t plan(uintptr_t address, ptrdiff_t step, size_t window, unsigned streams, Tag tag,
              size_t budget, size_t spacing = 0);

  /// See pagehint_plan_indirect and pagehint_prefetch_indirect.
  size_t planIndirect(uintptr_t array, Tag tag);
  bool prefetchIndirect(uintptr_t address, unsigned flags, Tag tag);

  /// After a hint of a position that moves upwards, the block to wait for, if the loop should.
  std::optional<Block> awaitedAt(uintptr_t cursor) const;

  /// Returns the block that a sweep is entering, if the engine has yet to find room for it.
  std::optional<Block> prefetch(Extent extent, unsigned flags, Tag tag);

  /// Returns the block to wait for, if the column should not start yet.
  std::optional<Block> prefetchColumn(const Pieces &pieces, unsigned flags, Tag tag);

  void release(Extent extent, unsigned priority, Tag tag);

  /// See pagehint_last_read.
  void endLastRead(uintptr_t start, AddressRange passed);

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
    /// How far the program goes between two hints, or 0 if that is a block or more.
    uint32_t stripBytes = 0;
    /// The last Advance, and the block that the one before it started at.
    BlockRange remaining;
    Block lead = -1;
    Block previousLead = -1;
    bool isLongSweep = false;
    /// The release that lags behind.
    bool laggingDescends = false;
    unsigned laggingPriority = 0;
    BlockRange lagging;
    PieceSweep pieces;
    LookAhead lookAhead;
  };

  static constexpr int SlotBits = 7;
  static constexpr int RecentPageBits = 10;
  static constexpr size_t Ways = 4;

  static size_t hashOf(uint64_t value, int bits) {
    constexpr uint64_t GoldenRatio = 0x9e3779b97f4a7c15;
    return (value * GoldenRatio) >> (64 - bits);
  }

  Slot &slotFor(Tag tag);
  Slot &replaceSlot(size_t home, Tag tag);
  bool prefetchRange(BlockRange blocks, bool descending, bool write, Tag tag);
  BlockRange stillAhead(const Slot &slot, Extent extent) const;
  bool advance(Slot &slot, BlockRange blocks, bool descending, bool write);
  void finish(Slot &slot);
  /// Returns false if the sweep is to have blocks. `awaited` is as prefetch() returns.
  bool followInPieces(Slot &slot, Extent remaining, unsigned flags, std::optional<Block> &awaited);
  bool sendPieces(const Pieces &pieces, unsigned flags, Tag tag);
  bool isNearManaged(uintptr_t address) const;
  bool mayBeManaged(BlockRange blocks) const;
  bool isActive(BlockRange blocks) const;
  bool sendRelease(BlockRange blocks, bool descending, unsigned priority, Tag tag);
  bool sendLagging(const Slot &slot, BlockRange except);
  bool send(const Request &request);

  BlockSize blockSize_;
  const BlockMap &map_;
  RequestQueue &queue_;
  Counters &counters_;
  size_t replacements_ = 0;
  size_t rangesSent_ = 0;
  /// Prefetches that may still be in the queue.
  std::array<BlockRange, 8> recentRanges_{};
  std::array<uintptr_t, size_t{1} << RecentPageBits> recentPages_{};
  std::array<Slot, (size_t{1} << SlotBits) + Ways> slots_{};
};

// Most hints repeat the last one, and are dealt with here without a further call.

/// What remains of a sweep once its next strip has run. A block that the strip enters must have
/// room now: by the next hint the program would have faulted it in, whether there is room or not.
[[gnu::always_inline]] inline BlockRange Filter::stillAhead(const Slot &slot, Extent extent) const {
  const AddressRange all = extent.addresses;
  const size_t skipped = std::min<size_t>(saturatingSub(slot.stripBytes, 1), all.size() - 1);
  const BlockRange blocks = blockSize_.covering(all);
  const BlockRange later =
      blockSize_.covering(extent.descending ? AddressRange{all.begin, all.end - skipped}
                                            : AddressRange{all.begin + skipped, all.end});
  if (later == blocks)
    return blocks;
  const Block current = extent.firstOf(blocks);
  const bool isAnnounced = slot.remaining.contains(current) || slot.lead == extent.firstOf(later);
  const BlockMap::State state = map_[current];
  return state == BlockMap::State::Unmanaged || (isAnnounced && state != BlockMap::State::Absent)
             ? later
             : blocks;
}

[[gnu::always_inline]] inline std::optional<Block> Filter::prefetch(Extent extent, unsigned flags,
                                                                    Tag tag) {
  if (extent.addresses.empty())
    return std::nullopt;
  counters_.add(Counter::PrefetchHints);
  const bool write = (flags & PAGEHINT_WRITE) != 0;
  std::optional<Block> awaited;
  if ((flags & PAGEHINT_SWEEP) == 0 || tag == PAGEHINT_NO_TAG) {
    if (prefetchRange(blockSize_.covering(extent.addresses), extent.descending, write, tag))
      return std::nullopt;
  } else if (Slot &slot = slotFor(tag);
             slot.pieces.isPlanned() && followInPieces(slot, extent, flags, awaited)) {
    return awaited;
  } else {
    const BlockRange blocks = stillAhead(slot, extent);
    const Block lead = extent.firstOf(blocks);
    const bool isNews = lead != slot.lead || blocks != slot.remaining;
    if (isNews && advance(slot, blocks, extent.descending, write))
      return map_[lead] == BlockMap::State::Absent ? std::optional(lead) : std::nullopt;
  }
  counters_.add(Counter::PrefetchesFiltered);
  return std::nullopt;
}

[[gnu::always_inline]] inline void Filter::release(Extent extent, unsigned priority, Tag tag) {
  if (extent.addresses.empty())
    return;
  counters_.add(Counter::ReleaseHints);
  const BlockRange blocks = blockSize_.covering(extent.addresses);
  bool sent = false;
  if (tag == PAGEHINT_NO_TAG) {
    sent = sendRelease(blocks, extent.descending, priority, tag);
  } else if (Slot &slot = slotFor(tag); !slot.pieces.isPlanned()) {
    // A sweep in pieces releases nothing: the rest of each block may be in use.
    if (!blocks.contains(slot.lagging))
      sent = sendLagging(slot, blocks);
    slot.lagging = blocks;
    slot.laggingDescends = extent.descending;
    slot.laggingPriority = priority;
  }
  if (!sent)
    counters_.add(Counter::ReleasesFiltered);
}

inline void Filter::finish(Tag tag) {
  if (tag == PAGEHINT_NO_TAG)
    return;
  if (Slot &slot = slotFor(tag); slot.isLongSweep)
    finish(slot);
}

inline Filter::Slot &Filter::slotFor(Tag tag) {
  const size_t home = hashOf(tag, SlotBits);
  for (size_t way = 0; way < Ways; ++way)
    if (slots_[home + way].tag == tag)
      return slots_[home + way];
  return replaceSlot(home, tag);
}

} // namespace pagehint
