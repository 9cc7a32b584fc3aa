// The filter's part in fetching less than whole blocks.
#include "hints/filter.h"

namespace pagehint {
namespace {

using State = BlockMap::State;

/// Slots of the queue that pieces leave free, since a lost block request costs far more.
constexpr size_t ReservedSlots = 64;

/// A position that moves upwards is fetched ahead in pieces of this size.
constexpr size_t CursorPieceBytes = 16 * KiB;

} // namespace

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
    sent = wish(blockSize_.covering({address, address + blockSize_.bytes() / 2}), false, false,
                PAGEHINT_NO_TAG);
  } else if (state != State::Unmanaged && (state != State::Held || isCursor)) {
    // A scatter that thrashes in huge pages is too slow to give many samples, and the map is out
    // of date then. So each of them counts.
    if (isCursor && state != State::Held)
      lookAhead.keepPace();
    const uintptr_t first = alignDown(address, isCursor ? CursorPieceBytes : PageBytes);
    uintptr_t &recent = recentPages_[hashOf(first, RecentPageBits)];
    // A position must ask again for pages that have been displaced.
    const uintptr_t key = first + (isCursor ? map_.displacements() % PageBytes : 0);
    sent = (recent != key || (isCursor && state == State::Absent)) &&
           sendPieces(isCursor ? Pieces{first, 0, 2 * CursorPieceBytes, 1, CursorPieceBytes}
                               : Pieces{first, 0, PageBytes, 1},
                      flags, tag);
    recent = sent ? key : recent;
  }
  if (!sent)
    counters_.add(Counter::PrefetchesFiltered);
  return lookAhead.saw(sent, queue_.room() > ReservedSlots);
}

std::optional<Block> Filter::awaitedAt(uintptr_t cursor) const {
  const Block block = blockSize_.blockOf(cursor);
  const bool isAbsent = cursor < AddressLimit && map_[block] == State::Absent && !queue_.empty();
  return isAbsent || map_.isDisplacing() ? std::optional(block) : std::nullopt;
}

bool Filter::followInPieces(Slot &slot, Extent remaining, unsigned flags,
                            std::optional<Block> &awaited) {
  Pieces wanted;
  if (!slot.pieces.follow(remaining, wanted))
    return false;
  if (wanted.count == 0 || !sendPieces(wanted, flags, slot.tag)) {
    counters_.add(Counter::PrefetchesFiltered);
  } else if (slot.pieces.isColumn()) {
    // Running on ahead of the first pieces would fault in a huge page for every row.
    const Block last = blockSize_.blockOf(wanted.first + (wanted.count - 1) * wanted.spacing);
    if (map_[last] == State::Absent)
      awaited = last;
  }
  return true;
}

bool Filter::sendPieces(const Pieces &pieces, unsigned flags, Tag tag) {
  return queue_.room() > ReservedSlots && send({.kind = Request::Kind::Pieces,
                                                .write = (flags & PAGEHINT_WRITE) != 0,
                                                .tag = tag,
                                                .pieces = pieces});
}

} // namespace pagehint
