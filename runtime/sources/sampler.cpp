#include "sources/sampler.h"

#include "os/process_usage.h"

namespace pagehint {

Time Sampler::step(Time now) {
  if (!pageMap_)
    pageMap_.emplace();
  const os::ProcessUsage usage = os::processUsage();
  if (std::exchange(diskActivity_, usage.majorFaults + usage.readBytes) != diskActivity_)
    lastFault_ = now;
  const size_t rest = isFaulting(now) ? tuning.urgentRest : tuning.sampleRest / effort();
  if (now >= lastSample_ + sampleCost_ * rest) {
    sample(now);
    unmapSome(now);
  }
  return lastSample_ + sampleCost_ * rest;
}

void Sampler::forget(BlockRange blocks) {
  for (auto known = mapped_.lower_bound(blocks.begin);
       known != mapped_.end() && known->first < blocks.end; known = mapped_.erase(known))
    toUnmap_.erase(known->second.order);
}

void Sampler::sample(Time now) {
  lastSample_ = now;
  sampleCost_ = {};
  while (sampleCost_ < tuning.longestSample) {
    const auto *next = model_.regions.firstWhere(
        cursor_, [](const RegionTable::Entry &region) { return !region.value.hidesResidency; });
    if (next == nullptr) {
      cursor_ = 0;
      ++rounds_;
      break;
    }
    const BlockRange blocks = model_.blockSize.covering(
        firstSliceOf(next->range.intersect({cursor_, AddressLimit}), tuning.pageTableSlice));
    cursor_ = model_.blockSize.addresses(blocks).end;
    const Duration workedBefore = os::threadTime();
    const std::vector<Mapped> found = readPageTables(blocks);
    sampleCost_ += os::threadTime() - workedBefore;
    for (const Block block : blocks.values())
      compare(block, found[block - blocks.begin]);
  }
}

std::vector<Sampler::Mapped> Sampler::readPageTables(BlockRange blocks) {
  const BlockSize blockSize = model_.blockSize;
  std::vector<Mapped> found(blocks.size());
  RangeMap<bool> wanted;
  model_.regions.forEach(blockSize.addresses(blocks), [&](AddressRange part, const Region &region) {
    if (!region.hidesResidency)
      wanted.join(part, true);
  });
  // A block that is wholly mapped can only show that the kernel has taken it, which is rare under
  // a policy.
  const bool skipsWhole = model_.hasPolicy && rounds_ % tuning.samplesPerFullSample != 0;
  for (auto known = mapped_.lower_bound(blocks.begin);
       skipsWhole && known != mapped_.end() && known->first < blocks.end; ++known) {
    const auto &[block, mapped] = *known;
    if (mapped.bytes == blockSize.bytes() && !mapped.isHuge &&
        model_.blocks.find(block) != nullptr) {
      found[block - blocks.begin] = mapped;
      wanted.erase(blockSize.addresses(block));
    }
  }

  for (const AddressRange &part : wanted.rangesWithin(AllAddresses))
    for (const os::PageMap::Run &run : pageMap_ ? pageMap_->mappedRuns(part) : os::PageMap::Runs())
      for (const Block block : blockSize.covering(run.range).values()) {
        found[block - blocks.begin].bytes += run.range.intersect(blockSize.addresses(block)).size();
        found[block - blocks.begin].isHuge = run.isHuge;
      }
  return found;
}

void Sampler::compare(Block block, Mapped found) {
  const auto known = mapped_.find(block);
  const size_t before = known != mapped_.end() ? known->second.bytes : 0;
  const bool hasEntry = model_.blocks.find(block) != nullptr;
  // It may have been evicted and have come back since the last look.
  const bool isUsed = found.bytes > before || (found.bytes > 0 && !hasEntry);
  if (!isUsed && found.bytes == before)
    return;
  if (known != mapped_.end())
    toUnmap_.erase(mapped_.extract(known).mapped().order);
  if (found.bytes > 0) {
    toUnmap_.emplace(found.order = ++lastOrder_, block);
    mapped_.emplace(block, found);
  }
  // A block of small pages grows all the time, and is left for the scanner to measure.
  if (isUsed && (before == 0 || !hasEntry))
    noticeFirstUse(block);
  else if (isUsed)
    observer_.observeUse(block);
  else if (hasEntry)
    scanner_.scan(block);
}

void Sampler::noticeFirstUse(Block block) {
  store_.advice().noteUse(block);
  if (!model_.isWhole(block))
    scanner_.scan(block);
  observer_.observeUse(block);
  // The kernel reads ahead of a sweep, and what it has read takes room already.
  const Block last = block + (isFaulting(lastSample_) ? tuning.mostReadAhead / HugePageBytes : 0);
  for (Block next = block + 1; next <= last && model_.isWhole(next - 1); ++next)
    if (!model_.isWhole(next))
      scanner_.scan(next);
}

void Sampler::unmapSome(Time now) {
  // The last few may still be in use, and would show again at once.
  constexpr size_t LeftMapped = 2;
  nextUnmap_ = std::max(nextUnmap_, now - tuning.longestSavedRest);
  while (nextUnmap_ <= now && toUnmap_.size() > LeftMapped) {
    // If there is no time for all, the oldest alone would be evicted before they could show a use.
    takesOldest_ = !takesOldest_;
    const Block block =
        toUnmap_
            .extract(takesOldest_ ? toUnmap_.begin() : std::prev(toUnmap_.end(), LeftMapped + 1))
            .mapped();
    if (!model_.isEvictable(block)) {
      toUnmap_.emplace(mapped_.at(block).order = ++lastOrder_, block);
      return;
    }
    const Duration workedBefore = os::threadTime();
    Duration cost{};
    if (store_.unmapPages(model_.blockSize.addresses(block))) {
      cost = costOfNextUse(block, mapped_.extract(block).mapped());
      observer_.observeUnmapped(block);
    }
    nextUnmap_ += (cost + os::threadTime() - workedBefore) * tuning.unmapRest / effort();
  }
}

/// What the program pays to map a block again, as measured where faults are dear. A store goes
/// through the file system, and a load maps sixteen small pages at once.
Duration Sampler::costOfNextUse(Block block, const Mapped &mapped) const {
  const bool isStoredTo = store_.isModified(model_.blockSize.addresses(block));
  if (mapped.isHuge)
    return isStoredTo ? 25us : 7us;
  return (isStoredTo ? 10000ns : 350ns) * (mapped.bytes / PageBytes);
}

} // namespace pagehint
