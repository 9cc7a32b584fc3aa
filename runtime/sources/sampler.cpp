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

bool Sampler::isWanted(const PagedRegion &region) const {
  if (region.hidesResidency)
    return false;
  return recordsAll() || region.use.isWatched() ||
         (predictor_ != nullptr && (region.mayBePredicted() || region.use.wantsPages()));
}

size_t Sampler::rest(Time now) const {
  if (isFaulting(now))
    return model_.hasPolicy ? tuning.urgentRest : tuning.predictingRest;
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
        cursor_, [&](const RegionTable::Entry &region) { return isWanted(region.value); });
    if (next == nullptr) {
      endRound();
      break;
    }
    const uintptr_t begin = std::max(next->range.begin, cursor_);
    const BlockRange blocks =
        model_.blockSize.covering(firstSliceOf({begin, AddressLimit}, tuning.pageTableSlice));
    cursor_ = model_.blockSize.addresses(blocks).end;
    const Duration workedBefore = os::threadTime();
    const std::vector<Mapped> found = readPageTables(blocks);
    sampleCost_ += os::threadTime() - workedBefore;
    for (const Block block : blocks.values())
      compare(block, found[block - blocks.begin]);
  }
}

void Sampler::endRound() {
  cursor_ = 0;
  ++rounds_;
  model_.regions.forEachEntry(AllAddresses, [&](RegionTable::Entry &region) {
    unsigned &rounds = region.value.sampledRounds;
    rounds = isWanted(region.value) ? std::min(rounds + 1, RoundsToKnow) : 0;
  });
}

std::vector<Sampler::Mapped> Sampler::readPageTables(BlockRange blocks) {
  const BlockSize blockSize = model_.blockSize;
  std::vector<Mapped> found(blocks.size());
  RangeMap<bool> wanted;
  model_.regions.forEach(blockSize.addresses(blocks),
                         [&](AddressRange part, const PagedRegion &region) {
                           if (isWanted(region))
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

  const auto add = [&](AddressRange run, bool isHuge) {
    for (const Block block : blockSize.covering(run).values()) {
      const AddressRange whole = blockSize.addresses(block);
      Mapped &mapped = found[block - blocks.begin];
      mapped.bytes += run.intersect(whole).size();
      mapped.isHuge = isHuge;
      if (!isHuge)
        mapped.pages |= pagesOf(run.intersect(whole), whole.begin);
    }
  };
  // A call for each of many small arrays would take longer than reading the gaps between them.
  std::vector<AddressRange> spans;
  for (const AddressRange &part : wanted.rangesWithin(AllAddresses))
    if (!spans.empty() && part.begin - spans.back().end < HugePageBytes + PageBytes && !skipsWhole)
      spans.back().end = part.end;
    else
      spans.push_back(part);
  for (const AddressRange &span : spans)
    for (const os::PageMap::Run &run : pageMap_ ? pageMap_->mappedRuns(span) : os::PageMap::Runs())
      wanted.forEach(run.range, [&](AddressRange part, bool) { add(part, run.isHuge); });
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
  const PageSet added = known != mapped_.end() ? found.pages & ~known->second.pages : found.pages;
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
  noticePages(block, added);
}

void Sampler::noticePages(Block block, PageSet fresh) {
  const BlockTable::Entry *entry = model_.blocks.find(block);
  const PagedRegion *region = entry != nullptr ? &model_.regionOf(block)->value : nullptr;
  if (region == nullptr || !(region->use.isWatched() || region->use.wantsPages())) {
    usedPages_.erase(block);
    return;
  }
  // Under a policy, pages that were unmapped here come back without being read.
  if (model_.hasPolicy)
    fresh &= ~std::exchange(usedPages_[block], usedPages_[block] | fresh);
  if (fresh.none() || region->sampledRounds < RoundsToKnow)
    return;
  // One fault maps much of a huge folio that was there already.
  if (entry->mayBeHuge || fresh.all()) {
    if (store_.isModified(model_.blockSize.addresses(block)))
      observer_.observeStoreToHuge(block);
    return;
  }
  observer_.observePages(block, fresh);
  if (predictor_ != nullptr && region->use.wantsPages())
    for (const AddressRange &run : runsOf(fresh, model_.blockSize.addresses(block).begin))
      predictor_->noteRun(run);
}

void Sampler::noticeUse(Block block, bool isFirst) {
  if ((predictor_ != nullptr || recordsAll()) && observer_.observeUse(block) && isFirst &&
      predictor_ != nullptr)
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
  // Each small page would take a fault of its own, so a few in the middle stand for all. But a huge
  // folio that a trial has left mapped in pieces must go as a whole, to come back as one.
  Mapped &mapped = known->second;
  const AddressRange whole = model_.blockSize.addresses(block);
  const AddressRange middle =
      AddressRange{0, 2 * PageBytes}.movedBy(whole.begin + whole.size() / 2);
  const PageSet middlePages = pagesOf(middle, whole.begin);
  const BlockTable::Entry *entry = model_.blocks.find(block);
  const bool isSampled = mapped.bytes > whole.size() / 2 &&
                         (mapped.pages & middlePages) == middlePages &&
                         (entry == nullptr || !entry->mayBeHuge);
  const AddressRange range = isSampled ? middle : whole;
  if (onlyIfCheap)
    nextUnmap_ += costOfNextUse(block, {std::min(mapped.bytes, range.size()), mapped.isHuge}) *
                  tuning.unmapRest / tuning.tracingEffort;
  if (!store_.unmapPages(range))
    return;
  if (isSampled) {
    mapped.bytes -= middle.size();
    mapped.pages &= ~middlePages;
  } else {
    forget({block, block + 1});
    observer_.observeUnmapped(block);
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
