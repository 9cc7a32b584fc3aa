#include "sources/filter.h"

namespace pagehint {
namespace {

using State = BlockMap::State;

/// Longer ranges go to the engine unexamined, which keeps a hint's cost constant.
constexpr Block MostBlocksExamined = 8;

template <typename Predicate>
bool allBlocks(BlockRange blocks, Predicate predicate) {
  return blocks.size() <= MostBlocksExamined && std::ranges::all_of(blocks.values(), predicate);
}

} // namespace

size_t Filter::plan(uintptr_t address, ptrdiff_t step, size_t window, unsigned streams, Tag tag,
                    size_t budget, size_t spacing) {
  const size_t stride = magnitude(step);
  const size_t block = blockSize_.bytes();
  if (stride == 0 || !isNearManaged(address))
    return Unlimited;

  const size_t share = tuning.streamsShare.of(budget) / std::max(streams, 1U);
  Slot &slot = slotFor(tag);
  const std::optional<size_t> inPieces =
      slot.pieces.plan({stride, window, share, budget, block, spacing});
  if (inPieces && slot.pieces.isColumn())
    return *inPieces;
  const size_t allowed = inPieces ? share : std::max(share, block);
  if (window > allowed || (!inPieces && stride > allowed - window)) {
    slot.pieces.forgetPlan();
    return 0;
  }

  size_t iterations = inPieces.value_or(std::max<size_t>(block / StripsPerBlock / stride, 1));
  // Whole vector iterations in each strip leave no scalar remainder.
  constexpr size_t VectorIterations = 256;
  if (iterations > VectorIterations)
    iterations = alignDown(iterations, VectorIterations);
  const size_t strip = iterations * stride;
  slot.stripBlocks = static_cast<uint32_t>(blockSize_.covering({0, strip}).size());
  slot.stripBytes = strip < block ? static_cast<uint32_t>(strip) : 0;
  slot.windowBlocks =
      static_cast<uint32_t>(blockSize_.covering({0, window + slot.stripBytes}).size());
  return iterations;
}

/// An allocation's first bytes lie in ordinary memory, and a descent starts past the last.
bool Filter::isNearManaged(uintptr_t address) const {
  const Block block = blockSize_.blockOf(address);
  return address < AddressLimit && mayBeManaged({std::max<Block>(block - 1, 0), block + 2});
}

bool Filter::prefetchRange(BlockRange blocks, bool descending, bool write, Tag tag) {
  if (tag != PAGEHINT_NO_TAG) {
    Slot &slot = slotFor(tag);
    if (blocks.contains(slot.lagging))
      slot.lagging = {};
  }
  // The map shows the effect of this thread's requests only once they have been handled.
  if (queue_.empty()) {
    if (isActive(blocks))
      return false;
    recentRanges_.fill({});
  }
  const auto covers = [&](BlockRange earlier) { return earlier.contains(blocks); };
  if (std::ranges::any_of(recentRanges_, covers) || !mayBeManaged(blocks) ||
      !send({.kind = Request::Kind::Prefetch,
             .descending = descending,
             .write = write,
             .tag = tag,
             .blocks = blocks}))
    return false;
  recentRanges_[rangesSent_++ % recentRanges_.size()] = blocks;
  return true;
}

bool Filter::advance(Slot &slot, BlockRange blocks, bool descending, bool write) {
  const Block lead = descending ? blocks.end - 1 : blocks.begin;
  const bool isShort = blocks.size() <= ShortSweepBlocks;
  // A hot array that straddles two blocks would otherwise report every pass over it.
  if (isShort && (lead == slot.lead || lead == slot.previousLead) && isActive(blocks))
    return false;
  if (!mayBeManaged(blocks) || !send({.kind = Request::Kind::Advance,
                                      .descending = descending,
                                      .write = write,
                                      .windowBlocks = slot.windowBlocks,
                                      .stripBlocks = slot.stripBlocks,
                                      .tag = slot.tag,
                                      .blocks = blocks}))
    return false;
  if (lead != slot.lead)
    slot.previousLead = slot.lead;
  slot.lead = lead;
  slot.remaining = blocks;
  slot.isLongSweep |= !isShort;
  return true;
}

void Filter::finish(Slot &slot) {
  if (slot.remaining.size() > ShortSweepBlocks + slot.stripBlocks)
    return;
  send({.kind = Request::Kind::Finish, .tag = slot.tag, .blocks = slot.remaining});
  slot.isLongSweep = false;
  slot.lead = slot.previousLead = -1;
  slot.remaining = {};
}

void Filter::endLastRead(uintptr_t start, AddressRange passed) {
  const Block firstWhole = blockSize_.blockOf(alignUp(start, blockSize_.bytes()));
  const BlockRange blocks{std::max(firstWhole, blockSize_.blockOf(passed.begin)),
                          blockSize_.blockOf(passed.end)};
  if (mayBeManaged(blocks))
    send({.kind = Request::Kind::LastRead, .blocks = blocks});
}

Filter::Slot &Filter::replaceSlot(size_t home, Tag tag) {
  size_t victim = home + replacements_++ % Ways;
  for (size_t way = 0; way < Ways; ++way)
    if (slots_[home + way].tag == PAGEHINT_NO_TAG)
      victim = home + way;
  sendLagging(slots_[victim], {});
  return slots_[victim] = Slot{.tag = tag};
}

bool Filter::mayBeManaged(BlockRange blocks) const {
  return !allBlocks(blocks, [&](Block block) { return map_[block] == State::Unmanaged; });
}

bool Filter::isActive(BlockRange blocks) const {
  return allBlocks(blocks, [&](Block block) {
    const State state = map_[block];
    return state == State::Active || state == State::Unmanaged;
  });
}

bool Filter::sendLagging(const Slot &slot, BlockRange except) {
  const auto sendPart = [&](BlockRange part) {
    return sendRelease(slot.lagging.intersect(part), slot.laggingDescends, slot.laggingPriority,
                       slot.tag);
  };
  const bool below = sendPart({0, except.begin});
  const bool above = sendPart({except.end, slot.lagging.end});
  return below || above;
}

bool Filter::sendRelease(BlockRange blocks, bool descending, unsigned priority, Tag tag) {
  // While requests wait, an absent block's fetch may be among them.
  const auto isAbsent = [&](Block block) { return map_[block] <= State::Absent; };
  if (queue_.empty() ? allBlocks(blocks, isAbsent) : !mayBeManaged(blocks))
    return false;
  for (BlockRange &earlier : recentRanges_)
    if (earlier.overlaps(blocks))
      earlier = {};
  return send({.kind = Request::Kind::Release,
               .descending = descending,
               .priority = priority,
               .tag = tag,
               .blocks = blocks});
}

bool Filter::send(const Request &request) {
  if (queue_.tryPush(request))
    return true;
  counters_.add(Counter::RequestsDropped);
  return false;
}

size_t Filter::planIndirect(uintptr_t array, Tag tag) {
  if (!isNearManaged(array))
    return 0;
  return slotFor(tag).lookAhead.nextRound(map_.fetchedPages(), queue_.empty());
}

bool Filter::prefetchIndirect(uintptr_t address, unsigned flags, Tag tag) {
  counters_.add(Counter::PrefetchHints);
  LookAhead &lookAhead = slotFor(tag).lookAhead;
  const Block block = blockSize_.blockOf(address);
  const State state = address < AddressLimit ? map_[block] : State::Unmanaged;
  const bool isCursor = (flags & PAGEHINT_SWEEP) != 0;
  bool sent = false;
  if (state != State::Unmanaged && lookAhead.isClustered(block)) {
    // Clusters tend to move upwards. Any further ahead is often another array.
    sent = prefetchRange(blockSize_.covering({address, address + blockSize_.bytes() / 2}), false,
                         false, PAGEHINT_NO_TAG);
  } else if (state != State::Unmanaged && (state != State::Active || isCursor)) {
    // A scatter that thrashes in huge pages is too slow to give many samples, and the map is out
    // of date then. So each of them counts.
    if (isCursor && state != State::Active)
      lookAhead.keepPace();
    const uintptr_t first = alignDown(address, isCursor ? tuning.cursorPiece : PageBytes);
    uintptr_t &recent = recentPages_[hashOf(first, RecentPageBits)];
    sent = (recent != first || (isCursor && state == State::Absent)) &&
           sendPieces(isCursor ? Pieces{first, 0, 2 * tuning.cursorPiece, 1,
                                        static_cast<ptrdiff_t>(tuning.cursorPiece)}
                               : Pieces{first, 0, PageBytes, 1},
                      flags, tag);
    recent = sent ? first : recent;
  }
  if (!sent)
    counters_.add(Counter::PrefetchesFiltered);
  return lookAhead.saw(sent, queue_.room() > tuning.reservedSlots);
}

std::optional<Block> Filter::awaitedAt(uintptr_t cursor) const {
  const Block block = blockSize_.blockOf(cursor);
  const bool isAbsent = cursor < AddressLimit && map_[block] == State::Absent && !queue_.empty();
  return isAbsent ? std::optional(block) : std::nullopt;
}

bool Filter::followInPieces(Slot &slot, Extent remaining, unsigned flags,
                            std::optional<Block> &awaited) {
  Pieces wanted;
  if (!slot.pieces.follow(remaining, wanted))
    return false;
  if (wanted.count > 0 && slot.pieces.isColumn())
    awaited = prefetchColumn(wanted, flags, slot.tag);
  else if (wanted.count == 0 || !sendPieces(wanted, flags, slot.tag))
    counters_.add(Counter::PrefetchesFiltered);
  return true;
}

std::optional<Block> Filter::prefetchColumn(const Pieces &pieces, unsigned flags, Tag tag) {
  if (!sendPieces(pieces, flags, tag)) {
    counters_.add(Counter::PrefetchesFiltered);
    return std::nullopt;
  }
  // Running on ahead of the first pieces would fault in a huge page for every row.
  const Block last = blockSize_.blockOf(pieces.first + (pieces.count - 1) * pieces.spacing);
  return map_[last] == State::Absent ? std::optional(last) : std::nullopt;
}

bool Filter::sendPieces(const Pieces &pieces, unsigned flags, Tag tag) {
  return queue_.room() > tuning.reservedSlots && send({.kind = Request::Kind::Pieces,
                                                       .write = (flags & PAGEHINT_WRITE) != 0,
                                                       .tag = tag,
                                                       .pieces = pieces});
}

} // namespace pagehint
