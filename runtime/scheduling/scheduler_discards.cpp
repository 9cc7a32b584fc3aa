// Dropping contents that the program has no use for, rather than writing them or reading them.
#include "scheduling/scheduler.h"

namespace pagehint {
namespace {

using Activity = Ledger::Activity;

/// Faults anywhere in scratch wait while a part of it is dropped.
constexpr size_t MostDroppedAtOnce = 64 * MiB;

} // namespace

std::vector<AddressRange> Scheduler::droppableParts(AddressRange range) const {
  std::vector<AddressRange> parts;
  if (discarding_ != Discarding::Off)
    areas_.forEach(range, [&](AddressRange part, const Area &area) {
      if (area.canDiscard)
        parts.push_back(part);
    });
  return parts;
}

void Scheduler::discard(DiscardCall call, AddressRange pages) {
  journal_.add({.kind = TraceEvent::Kind::Discard,
                .page = pages.begin,
                .amount = pages.size(),
                .detail = static_cast<uint64_t>(call)});
  switch (call) {
  case DiscardCall::MarkDiscardable:
    return markDiscardable(pages);
  case DiscardCall::MarkNeeded:
    return markNeeded(pages);
  case DiscardCall::Flush:
    return flushDiscardable();
  case DiscardCall::Drop:
    return drop(pages);
  case DiscardCall::Overwrite:
    return overwrite(pages);
  }
}

void Scheduler::markDiscardable(AddressRange pages) {
  for (const AddressRange &part : droppableParts(pages)) {
    discardable_.mark(part);
    const BlockRange blocks = blockSize_.covering(part);
    for (Block block = blocks.begin; block < blocks.end; ++block) {
      // Nothing can stop a fault from reading what is on the disk, so that goes at once.
      const Ledger::Entry *entry = ledger_.find(block);
      if (entry == nullptr || entry->isPartial || entry->isLeaving())
        dueToDrop_.join(part.intersect(blockSize_.addresses(block)), true);
      else
        unflushed_.insert(block);
    }
  }
}

void Scheduler::markNeeded(AddressRange pages) {
  discardable_.unmark(pages);
  const BlockRange blocks = blockSize_.covering(pages);
  auto position = unflushed_.lower_bound(blocks.begin);
  while (position != unflushed_.end() && *position < blocks.end)
    position = discardable_.bytesIn(*position) == 0 ? unflushed_.erase(position) : ++position;
  areas_.forEachEntry(pages, [](auto &area) { area.value.isReadLast = false; });
}

void Scheduler::flushDiscardable() {
  while (!unflushed_.empty())
    flush(*unflushed_.begin());
}

void Scheduler::flush(Block block) {
  for (const AddressRange &run : takeDiscards(block))
    dueToDrop_.join(run, true);
}

std::vector<AddressRange> Scheduler::takeDiscards(Block block) {
  return unflushed_.erase(block) == 0 ? std::vector<AddressRange>()
                                      : discardable_.within(blockSize_.addresses(block));
}

void Scheduler::drop(AddressRange pages) {
  for (const AddressRange &part : droppableParts(pages))
    dueToDrop_.join(part, true);
}

void Scheduler::overwrite(AddressRange pages) {
  // The resident blocks of a long range would be written and read before their turn came.
  if (pages.size() > budgetBytes_ / 2) {
    drop(pages);
    return;
  }
  const BlockRange blocks = blockSize_.covering(pages);
  for (Block block = blocks.begin; block < blocks.end; ++block)
    if (const Ledger::Entry *entry = ledger_.find(block); entry == nullptr || entry->isPartial)
      drop(pages.intersect(blockSize_.addresses(block)));
}

/// A clean block is cheaper to evict, and its disk goes when it is freed.
void Scheduler::endLastRead(BlockRange blocks) {
  for (const AddressRange &part : droppableParts(blockSize_.addresses(blocks))) {
    areas_.find(part)->value.isReadLast = true;
    for (const Block block : ledger_.within(blockSize_.covering(part)))
      if (ledger_.find(block)->dirty)
        markDiscardable(part.intersect(blockSize_.addresses(block)));
  }
}

/// Returns false if no discardable page can go now. Arrays are reused from their start, so the
/// highest block goes first.
bool Scheduler::preflush() {
  const auto isFree = [&](Block block) {
    const Ledger::Entry *entry = ledger_.find(block);
    return entry == nullptr || (entry->activity == Activity::Idle && !streams_.protects(block));
  };
  if (discarding_ == Discarding::Lazy)
    return false;
  const auto found = std::ranges::find_if(unflushed_.rbegin(), unflushed_.rend(), isFree);
  if (found == unflushed_.rend())
    return false;

  // One request for several blocks costs far less than one for each.
  const Block last = *found;
  const Block batch = std::max<Block>(budgetBlocks() / 16, 1);
  for (Block block = last; block > last - batch && unflushed_.contains(block) && isFree(block);
       --block) {
    counters_.add(Counter::PagesPreflushed, discardable_.bytesIn(block) / PageBytes);
    flush(block);
  }
  serveDrops();
  return true;
}

void Scheduler::serveDrops() {
  while (writes_ < MostWrites && dueToDrop_.totalSize() > 0) {
    const AddressRange due = dueToDrop_.atOrAfter(0)->range;
    const AddressRange range =
        due.intersect({due.begin, alignDown(due.begin + MostDroppedAtOnce, HugePageBytes)});
    started_.push_back({.kind = Operation::Kind::Discard, .discards = {range}});
    ++writes_;
    dueToDrop_.erase(range);

    size_t residentBytes = 0;
    for (const Block block : ledger_.within(blockSize_.covering(range))) {
      const size_t dropped = range.intersect(blockSize_.addresses(block)).size();
      const Ledger::Entry &entry = *ledger_.find(block);
      residentBytes += std::min(dropped, entry.bytes);
      if (entry.activity != Activity::Idle || dropped < bytesOf(block))
        continue;
      replacement_.doom(block);
      ledger_.update(block, [](Ledger::Entry &leaving) {
        leaving.activity = Activity::Dropping;
        leaving.dirty = false;
      });
    }
    counters_.add(Counter::PagesDiscarded, residentBytes / PageBytes);
    counters_.add(Counter::PagesBlanked, (range.size() - residentBytes) / PageBytes);
  }
}

void Scheduler::completeDrop(AddressRange range) {
  for (const Block block : ledger_.within(blockSize_.covering(range)))
    if (ledger_.find(block)->activity == Activity::Dropping)
      replacement_.remove(block);
}

} // namespace pagehint
