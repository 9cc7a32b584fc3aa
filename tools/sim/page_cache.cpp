#include "sim/page_cache.h"

namespace pagehint::sim {

PageCache::PageCache(const Machine &machine, BlockSize blockSize, size_t limitBytes,
                     size_t capacityBytes)
    : machine_(machine), blockSize_(blockSize), capacityPages_(capacityBytes / PageBytes),
      mostDirtyPages_(
          static_cast<size_t>(static_cast<double>(limitBytes) * machine.dirtyRatio / PageBytes)),
      disk_(machine) {}

PageSet PageCache::setOf(AddressRange pages) const {
  return pagesOf(pages, alignDown(pages.begin, blockSize_.bytes()));
}

PageCache::Folios &PageCache::foliosOf(AddressRange pages) {
  return blocks_[blockSize_.blockOf(pages.begin)];
}

void PageCache::markStored(AddressRange pages) { foliosOf(pages).stored |= setOf(pages); }

Time PageCache::read(AddressRange pages, bool mayUseHugeFolio, Time now) {
  Folios &folios = foliosOf(pages);
  const PageSet wanted = setOf(pages);
  if (folios.resident.any())
    lru_.splice(lru_.end(), lru_, folios.lruPosition);

  Time done = now;
  std::erase_if(folios.reads, [&](const Read &earlier) { return earlier.done <= now; });
  for (const Read &earlier : folios.reads)
    if ((earlier.pages & wanted).any())
      done = std::max(done, earlier.done);
  if ((wanted & ~folios.resident).none())
    return done;

  const Time start = reclaim((wanted & ~folios.resident).count(), now);
  const PageSet absent = wanted & ~folios.resident;
  if (folios.resident.none()) {
    folios.lruPosition = lru_.insert(lru_.end(), blockSize_.blockOf(pages.begin));
    folios.isHuge = mayUseHugeFolio && blockSize_.bytes() == machine_.folioBytes;
  }
  folios.resident |= absent;
  residentPages_ += absent.count();
  const Time arrival = std::max(handleFolios(folios.isHuge ? 1 : absent.count(), start),
                                disk_.read((absent & folios.stored).count() * PageBytes, start));
  folios.reads.push_back({absent, arrival});
  return std::max(done, arrival);
}

Time PageCache::reclaim(size_t pages, Time now) {
  Time done = now;
  while (residentPages_ + pages > capacityPages_ && !lru_.empty()) {
    Folios &oldest = blocks_.at(lru_.front());
    const PageSet all = oldest.resident;
    done = std::max(done, writeBack(oldest, all, now));
    reclaimedPages_ += all.count();
    remove(oldest, all);
  }
  return done;
}

void PageCache::markDirty(AddressRange pages, Time now) {
  Folios &folios = foliosOf(pages);
  const PageSet dirtied =
      (folios.isHuge ? folios.resident : setOf(pages) & folios.resident) & ~folios.dirty;
  folios.dirty |= dirtied;
  dirtyPages_ += dirtied.count();
  for (auto block = lru_.begin(); dirtyPages_ > mostDirtyPages_ && block != lru_.end(); ++block)
    writeBack(blocks_.at(*block), PageSet().set(), now);
}

Time PageCache::writeBack(AddressRange pages, Time now) {
  Folios &folios = foliosOf(pages);
  return writeBack(folios, folios.isHuge ? folios.resident : setOf(pages), now);
}

Time PageCache::writeBack(Folios &folios, const PageSet &pages, Time now) {
  const PageSet written = pages & folios.dirty;
  const size_t count = written.count();
  if (count == 0)
    return now;
  folios.dirty &= ~written;
  folios.stored |= written;
  dirtyPages_ -= count;
  return std::max(handleFolios(folios.isHuge ? 1 : count, now),
                  disk_.write(count * PageBytes, now));
}

/// One core does the kernel's work for all requests, beside the program's own.
Time PageCache::handleFolios(size_t count, Time now) {
  return processorFreeAt_ =
             std::max(processorFreeAt_, now) + machine_.timePerFolio * static_cast<int64_t>(count);
}

void PageCache::evict(AddressRange pages, Time now) {
  Folios &folios = foliosOf(pages);
  PageSet busy = folios.dirty;
  for (const Read &read : folios.reads)
    if (read.done > now)
      busy |= read.pages;
  remove(folios, setOf(pages) & ~busy);
}

void PageCache::discard(AddressRange pages) {
  Folios &folios = foliosOf(pages);
  const PageSet lost = setOf(pages);
  dirtyPages_ -= (folios.dirty & lost).count();
  folios.dirty &= ~lost;
  folios.stored &= ~lost;
  remove(folios, lost);
}

void PageCache::remove(Folios &folios, const PageSet &pages) {
  const size_t count = (folios.resident & pages).count();
  if (count == 0)
    return;
  residentPages_ -= count;
  folios.resident &= ~pages;
  // What is left of a huge folio has been split.
  folios.isHuge = false;
  if (folios.resident.none())
    lru_.erase(folios.lruPosition);
}

size_t PageCache::residentBytes(AddressRange pages) const {
  const auto found = blocks_.find(blockSize_.blockOf(pages.begin));
  return found == blocks_.end() ? 0 : (found->second.resident & setOf(pages)).count() * PageBytes;
}

} // namespace pagehint::sim
