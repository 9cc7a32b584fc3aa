#include "engine/discarder.h"

namespace pagehint {

std::vector<AddressRange> Discarder::eligibleParts(AddressRange range) const {
  std::vector<AddressRange> parts;
  model_.regions.forEach(range, [&](AddressRange part, const Region &region) {
    if (region.canDiscard && model_.discarding != Discarding::Off && model_.mode != Mode::Off)
      parts.push_back(part);
  });
  return parts;
}

void Discarder::handle(DiscardCall call, AddressRange pages) {
  if (call == DiscardCall::MarkDiscardable)
    mark(pages);
  else if (call == DiscardCall::MarkNeeded)
    unmark(pages);
  else if (call == DiscardCall::Drop)
    drop(pages);
  else if (call == DiscardCall::Overwrite)
    overwrite(pages);
  while (call == DiscardCall::Flush && hasResidentMarks())
    flush(*residentMarked_.begin());
}

void Discarder::mark(AddressRange pages) {
  for (const AddressRange &part : eligibleParts(pages)) {
    marked_.join(part, true);
    for (const Block block : model_.blockSize.covering(part).values()) {
      // Nothing can stop a fault from reading what is on the disk, so that goes at once.
      if (!model_.isWhole(block) || model_.blocks.at(block).isLeaving())
        due_.join(part.intersect(model_.blockSize.addresses(block)), true);
      else
        residentMarked_.insert(block);
    }
  }
}

void Discarder::unmark(AddressRange pages) {
  marked_.erase(pages);
  const BlockRange blocks = model_.blockSize.covering(pages);
  auto position = residentMarked_.lower_bound(blocks.begin);
  while (position != residentMarked_.end() && *position < blocks.end)
    position = markedBytes(*position) == 0 ? residentMarked_.erase(position) : ++position;
}

void Discarder::drop(AddressRange pages) {
  for (const AddressRange &part : eligibleParts(pages))
    due_.join(part, true);
}

/// Overwriting a resident block needs no I/O, so only the others are dropped. But in a long range,
/// the resident ones would be written and read back before the loop reached them.
void Discarder::overwrite(AddressRange pages) {
  if (pages.size() > tuning.longOverwrite.of(model_.budget.bytes)) {
    drop(pages);
    return;
  }
  for (const Block block : model_.blockSize.covering(pages).values())
    if (!model_.isWhole(block))
      drop(pages.intersect(model_.blockSize.addresses(block)));
}

/// Only dirty blocks are marked. A clean one is cheaper to evict, and its disk goes when it is
/// freed.
void Discarder::endLastRead(BlockRange blocks) {
  for (const AddressRange &part : eligibleParts(model_.blockSize.addresses(blocks)))
    for (const Block block : model_.blocks.within(model_.blockSize.covering(part)))
      if (model_.blocks.at(block).isDirty)
        mark(part.intersect(model_.blockSize.addresses(block)));
}

void Discarder::forget(AddressRange range) {
  unmark(range);
  due_.erase(range);
}

void Discarder::noteArrival(Block block) {
  if (markedBytes(block) > 0 && !isDue(model_.blockSize.addresses(block)))
    residentMarked_.insert(block);
}

void Discarder::flush(Block block) {
  for (const AddressRange &run : takeMarked(block))
    due_.join(run, true);
}

std::vector<AddressRange> Discarder::takeMarked(Block block) {
  return residentMarked_.erase(block) == 0
             ? std::vector<AddressRange>()
             : marked_.rangesWithin(model_.blockSize.addresses(block));
}

void Discarder::addTo(Operation &eviction) {
  eviction.discards = takeMarked(eviction.block);
  for (const AddressRange &pages : eviction.discards) {
    inFlight_.push_back(pages);
    model_.counters.add(Counter::PagesDiscarded, pages.size() / PageBytes);
  }
}

/// Arrays are reused from their start, so the highest block goes first.
bool Discarder::reclaim() {
  const auto canGo = [&](Block block) {
    return model_.blocks.find(block) == nullptr || model_.isEvictable(block);
  };
  const auto found = std::ranges::find_if(residentMarked_.rbegin(), residentMarked_.rend(), canGo);
  if (model_.discarding == Discarding::Lazy || found == residentMarked_.rend())
    return false;

  const Block last = *found;
  const Block batch = std::max<Block>(tuning.discardBatch.of(model_.budgetBlocks()), 1);
  for (Block block = last; block > last - batch && hasResidentMarks(block) && canGo(block);
       --block) {
    model_.counters.add(Counter::PagesPreflushed, markedBytes(block) / PageBytes);
    flush(block);
  }
  run();
  return true;
}

void Discarder::run() {
  while (dispatcher_.canWrite() && due_.totalSize() > 0) {
    const AddressRange range = firstSliceOf(due_.atOrAfter(0)->range, tuning.largestDiscard);
    dispatcher_.discard(range);
    inFlight_.push_back(range);
    due_.erase(range);

    size_t residentBytes = 0;
    for (const Block block : model_.blocks.within(model_.blockSize.covering(range))) {
      const size_t dropped = range.intersect(model_.blockSize.addresses(block)).size();
      const BlockTable::Entry &entry = model_.blocks.at(block);
      residentBytes += std::min(dropped, entry.bytes);
      if (entry.isIdle() && dropped >= model_.bytesOf(block)) {
        replacement_.makeVictim(block);
        model_.blocks.setIo(block, BlockIo::Discarding);
      }
    }
    model_.counters.add(Counter::PagesDiscarded, residentBytes / PageBytes);
    model_.counters.add(Counter::PagesBlanked, (range.size() - residentBytes) / PageBytes);
  }
}

void Discarder::complete(const Operation &operation) {
  for (const AddressRange &pages : operation.discards)
    inFlight_.erase(std::ranges::find(inFlight_, pages));
  if (operation.kind != Operation::Kind::Discard)
    return;
  for (const Block block : model_.blocks.within(model_.blockSize.covering(operation.discards[0])))
    if (model_.blocks.at(block).io == BlockIo::Discarding)
      replacement_.remove(block);
}

bool Discarder::isDiscarding(AddressRange pages) const {
  return isDue(pages) ||
         std::ranges::any_of(inFlight_, [&](AddressRange range) { return range.overlaps(pages); });
}

} // namespace pagehint
