#include "sources/sampler.h"

#include "os/process_usage.h"

namespace pagehint {

Time Sampler::step(Time now) {
  if (!pageMap_)
    pageMap_.emplace();
  const os::ProcessUsage usage = os::processUsage();
  if (std::exchange(diskActivity_, usage.majorFaults + usage.readBytes) != diskActivity_)
    lastFault_ = now;
  if (now >= lastSample_ + sampleCost_ * rest(now)) {
    sample(now);
    // The predictor unmaps blocks as it needs to, and a trace sees those uses too.
    const bool isPredicting = predictor_ != nullptr && isFaulting(now) &&
                              now - model_.lastUnhinted < tuning.faultingLifetime;
    if (model_.hasPolicy || (model_.journal.isKept && !isPredicting))
      unmapSome(now);
  }
  return lastSample_ + sampleCost_ * rest(now);
}

size_t Sampler::rest(Time now) const {
  if (isFaulting(now) && !model_.hasPolicy && predictor_ != nullptr)
    return tuning.predictingRest;
  if (isFaulting(now) && (model_.hasPolicy || model_.journal.isKept))
    return tuning.urgentRest;
  return tuning.sampleRest / effort();
}

void Sampler::forget(BlockRange blocks) {
  for (auto known = mapped_.lower_bound(blocks.begin);
       known != mapped_.end() && known->first < blocks.end; known = mapped_.erase(known))
    toUnmap_.erase(known->second.order);
  usedPages_.erase(usedPages_.lower_bound(blocks.begin), usedPages_.lower_bound(blocks.end));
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
        const AddressRange whole = blockSize.addresses(block);
        Mapped &mapped = found[block - blocks.begin];
        mapped.bytes += run.range.intersect(whole).size();
        mapped.isHuge = run.isHuge;
        if (!run.isHuge)
          mapped.pages |= pagesOf(run.range.intersect(whole), whole.begin);
      }
  return found;
}

void Sampler::compare(Block block, Mapped found) {
  const auto known = mapped_.find(block);
  const size_t before = known != mapped_.end() ? known->second.bytes : 0;
  const BlockTable::Entry *entry = model_.blocks.find(block);
  const bool hasEntry = entry != nullptr;
  // It may have been evicted and have come back since the last look.
  const bool isUsed = found.bytes > before || (found.bytes > 0 && !hasEntry);
  if (!isUsed && found.bytes == before && (before == 0 || found.pages == known->second.pages))
    return;
  if (known != mapped_.end())
    toUnmap_.erase(mapped_.extract(known).mapped().order);
  if (found.bytes > 0) {
    toUnmap_.emplace(found.order = ++lastOrder_, block);
    mapped_.emplace(block, found);
  }
  const bool wasPartlyUnmapped = isUsed && hasEntry && !entry->isPartial;
  // A block of small pages grows all the time, and is left for the scanner to measure.
  if (isUsed && (before == 0 || !hasEntry))
    noticeFirstUse(block);
  else if (isUsed)
    noticeUse(block, wasPartlyUnmapped);
  else if (hasEntry)
    scanner_.scan(block);
  if (predictor_ != nullptr)
    comparePages(block, found.pages);
}

void Sampler::comparePages(Block block, const PageSet &pages) {
  const BlockTable::Entry *entry = model_.blocks.find(block);
  if (entry == nullptr || !model_.regionOf(block)->value.advice.isScattered) {
    usedPages_.erase(block);
    return;
  }
  // Under a policy, pages that were unmapped here come back without being read.
  PageSet &used = usedPages_[block];
  const PageSet fresh = pages & ~used;
  used = model_.hasPolicy ? used | pages : pages;
  // One fault maps much of a large folio that was there already.
  if (fresh.none() || (!entry->isPartial && entry->requestedPages.none()))
    return;
  observer_.observePages(block, fresh);
  const uintptr_t base = model_.blockSize.addresses(block).begin;
  const std::vector<AddressRange> mapped = runsOf(pages, base);
  for (const AddressRange &run : runsOf(fresh, base))
    predictor_->noteRun(run, *std::ranges::lower_bound(mapped, run.end, {}, &AddressRange::end),
                        lastSample_);
}

void Sampler::noticeUse(Block block, bool isFirst) {
  if (observer_.observeUse(block) && isFirst && predictor_ != nullptr)
    predictor_->noteUse(block);
}

void Sampler::noticeFirstUse(Block block) {
  if (!model_.isWhole(block))
    scanner_.scan(block);
  noticeUse(block, true);
  // The kernel reads ahead of a sweep, and what it has read takes room already.
  const Block last = block + (isFaulting(lastSample_) ? tuning.mostReadAhead / HugePageBytes : 0);
  for (Block next = block + 1; next <= last && model_.isWhole(next - 1); ++next)
    if (!model_.isWhole(next))
      scanner_.scan(next);
}

void Sampler::unmap(Block block, Time now, bool onlyIfCheap) {
  const auto known = mapped_.find(block);
  nextUnmap_ = std::max(nextUnmap_, now - tuning.longestSavedRest);
  if (known == mapped_.end() || (onlyIfCheap && nextUnmap_ > now))
    return;
  // Each small page would take a fault of its own, so a few in the middle stand for all.
  Mapped &mapped = known->second;
  AddressRange range = model_.blockSize.addresses(block);
  if (!mapped.isHuge && mapped.bytes == range.size())
    range = AddressRange{0, tuning.requestCost}.movedBy(range.begin + range.size() / 2);
  if (onlyIfCheap)
    nextUnmap_ += costOfNextUse(block, {std::min(mapped.bytes, range.size()), mapped.isHuge}) *
                  tuning.unmapRest / tuning.tracingEffort;
  if (!store_.unmapPages(range))
    return;
  if (mapped.bytes > range.size()) {
    mapped.bytes -= range.size();
    mapped.pages = ~pagesOf(range, model_.blockSize.addresses(block).begin) &
                   pagesOf({0, model_.blockSize.bytes()}, 0);
  } else {
    forget({block, block + 1});
  }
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
