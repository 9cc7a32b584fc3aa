#include "sim/simulated_store.h"

namespace pagehint::sim {

/// Calls `visit(pages, region)` for the mapped pages of the range, cut at the ends of blocks.
template <typename Visit>
void SimulatedStore::forEachPart(AddressRange range, Visit visit) {
  model_.regions.forEachEntry(range, [&](auto &entry) {
    const AddressRange part = entry.range.intersect(range);
    const AddressRange pages{alignDown(part.begin, PageBytes), alignUp(part.end, PageBytes)};
    const BlockRange blocks = blockSize_.covering(pages);
    for (Block block = blocks.begin; block < blocks.end; ++block)
      visit(pages.intersect(blockSize_.addresses(block)), entry.value);
  });
}

void SimulatedStore::updateRegions() {
  model_.regions.forEachEntry(AllAddresses, [&](RegionTable::Entry &region) {
    if (std::exchange(region.value.handles.isNew, false) && !isProgramsOwn(region.value.backing))
      markStored(region.range);
  });
}

void SimulatedStore::removeRegion(AddressRange range) {
  forEachPart(range, [&](AddressRange pages, const PagedRegion &) { cache_.discard(pages); });
  unmapPages(range);
}

void SimulatedStore::markStored(AddressRange range) {
  forEachPart(range, [&](AddressRange pages, const PagedRegion &) { cache_.markStored(pages); });
}

Time SimulatedStore::access(AddressRange range, bool write, Time now) {
  forEachPart(range, [&](AddressRange pages, const PagedRegion &region) {
    if (region.granularity != Granularity::SinglePage && cache_.residentBytes(pages) < pages.size())
      forEachPart(
          blockSize_.addresses(blockSize_.blockOf(pages.begin)),
          [&](AddressRange whole, const PagedRegion &) { now = cache_.read(whole, true, now); });
    now = cache_.read(pages, false, now);
    if (write && region.backing != Backing::ReadOnlyFile)
      cache_.markDirty(pages, now);
  });
  return now;
}

void SimulatedStore::submit(std::vector<Operation> operations, Time now) {
  for (Operation &operation : operations) {
    if (operation.kind == Operation::Kind::Evict)
      mapped_.erase(operation.block);
    const Time done = start(operation, now);
    inFlight_.emplace(done, InFlight{std::move(operation), now});
  }
}

Time SimulatedStore::start(const Operation &operation, Time now) {
  constexpr Duration SystemCallTime = std::chrono::microseconds(20);
  using Kind = Operation::Kind;
  const Kind kind = operation.kind;
  for (const AddressRange &range : operation.discards)
    forEachPart(range, [&](AddressRange pages, const PagedRegion &) { cache_.discard(pages); });

  Time done = now;
  for (const AddressRange &range : operation.ranges(blockSize_))
    forEachPart(range, [&](AddressRange pages, const PagedRegion &region) {
      if (kind == Kind::WriteBack || kind == Kind::Evict || kind == Kind::EvictPages) {
        done = std::max(done, cache_.writeBack(pages, now));
        return;
      }
      done = std::max(done, cache_.read(pages, region.granularity != Granularity::SinglePage, now));
      if (kind != Kind::Fetch && kind != Kind::FetchPages)
        cache_.markDirty(pages, now);
    });
  return done + SystemCallTime;
}

std::vector<Completion> SimulatedStore::takeCompleted(Time now) {
  std::vector<Completion> completed;
  while (nextCompletion() <= now) {
    auto [operation, started] = std::move(inFlight_.extract(inFlight_.begin()).mapped());
    if (operation.kind == Operation::Kind::Evict || operation.kind == Operation::Kind::EvictPages)
      for (const AddressRange &range : operation.ranges(blockSize_))
        forEachPart(range,
                    [&](AddressRange pages, const PagedRegion &) { cache_.evict(pages, now); });
    completed.push_back({std::move(operation), now - started});
  }
  return completed;
}

bool SimulatedStore::addResidentBytes(AddressRange pages, std::span<size_t> bytesByBlock) {
  forEachPart(pages, [&](AddressRange part, const PagedRegion &) {
    bytesByBlock[blockSize_.blockOf(part.begin) - blockSize_.blockOf(pages.begin)] +=
        cache_.residentBytes(part);
  });
  return true;
}

bool SimulatedStore::isModified(AddressRange range) const {
  return std::ranges::any_of(blockSize_.covering(range).values(),
                             [&](Block block) { return cache_.isDirty(block); });
}

bool SimulatedStore::unmapPages(AddressRange range) {
  const BlockRange blocks = blockSize_.covering(range);
  mapped_.erase(mapped_.lower_bound(blocks.begin), mapped_.lower_bound(blocks.end));
  return true;
}

} // namespace pagehint::sim
