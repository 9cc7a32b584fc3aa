#include "store/page_cache_store.h"

#include "os/memory_map.h"
#include "os/scratch_file.h"
#include "store/fault_advice.h"
#include "store/second_mapping.h"

#include <linux/magic.h>

namespace pagehint {
namespace {

using Kind = Operation::Kind;
using StepKind = os::Step::Kind;

os::Step stepOn(StepKind kind, AddressRange pages, const PagedRegion &region) {
  return {kind, pages, region.handles.descriptor, pages.begin - region.origin};
}

/// The kernel silently cuts a request to what the device takes at once. So all of the range is
/// asked for, and then each later piece again, which costs little if it is on its way.
void addReadAhead(AddressRange range, const PagedRegion &region, std::vector<os::Step> &steps) {
  steps.push_back({StepKind::ReadAhead, range});
  const size_t piece = tuning.longestReadAhead;
  for (range.begin += piece; !range.empty() && !region.handles.attachment; range.begin += piece)
    steps.push_back({StepKind::ReadAhead, range.intersect({range.begin, range.begin + piece})});
}

/// A folio can be dropped only whole, and that of scratch may reach beyond the region.
os::Step dropCache(AddressRange range, const RegionTable::Entry &entry) {
  const bool isScratch = entry.value.backing == Backing::Scratch;
  return stepOn(StepKind::DropCache, isScratch ? range : range.intersect(entry.range), entry.value);
}

/// On an overlay, only a commit of the journal would wait for a whole range. But dropping it starts
/// its writes, and a direct read waits for the last of them.
void addWriteBack(AddressRange range, const RegionTable::Entry &entry,
                  std::vector<os::Step> &steps) {
  const int direct = entry.value.handles.directDescriptor;
  if (direct >= 0)
    steps.push_back(dropCache(range, entry));
  steps.push_back(stepOn(direct >= 0 ? StepKind::AwaitWrite : StepKind::WriteBack,
                         range.intersect(entry.range), entry.value));
  if (direct >= 0)
    steps.back().descriptor = direct;
}

} // namespace

std::unique_ptr<LiveStore> makePageCacheStore(Model &model, const Options &options,
                                              const Budget &budget) {
  // A thread that finds its cgroup full of dirty pages waits for them to be written. Linux never
  // makes io_uring's workers wait, so a fetch by one of those would have the job killed.
  Options chosen = options;
  if (options.ioMethod == IoMethod::Auto && budget.mayFillWithDirtyPages())
    chosen.ioMethod = IoMethod::Threads;
  return std::make_unique<PageCacheStore>(model, chosen);
}

void PageCacheStore::start(os::Doorbell &doorbell, bool hasPrivateDescriptors) {
  const size_t mostJobs = tuning.mostFetches + tuning.mostWrites;
  if (ioMethod_ != IoMethod::Threads)
    executor_ = os::makeUringExecutor(doorbell, mostJobs);
  if (!executor_)
    executor_ = os::makeThreadExecutor(doorbell, mostJobs);
  executorName_ = executor_->name();
  thread_ = pthread_self();
  if (hasPrivateDescriptors)
    pageTables_.emplace();
  if (hasPrivateDescriptors && backend_ != Backend::Stock)
    device_.open();
}

void PageCacheStore::updateRegions() {
  followGranularities();
  device_.detachUnused();
  model_.regions.forEachEntry(AllAddresses, [&](Entry &entry) {
    PagedRegion &region = entry.value;
    if (!std::exchange(region.handles.isNew, false))
      return;
    device_.attach(entry.range, region);
    // Without private descriptors, closing one of a user's file would drop the program's locks.
    if (region.backing == Backing::Scratch)
      region.handles.descriptor = region.file.descriptor;
  });
  if (pageTables_)
    files_.update(model_.regions);
}

void PageCacheStore::followGranularities() {
  if (!std::exchange(model_.hasNewGranularity, false))
    return;
  model_.regions.forEachEntry(AllAddresses, [&](Entry &entry) {
    PagedRegion &region = entry.value;
    PagedRegion::Handles &handles = region.handles;
    if (std::exchange(handles.advised, region.granularity) == region.granularity)
      return;
    handles.readsHugePages = adviseFaults(entry.range, region, handles.advised, model_.blockSize);
    handles.hasHadSmallPages |= !handles.readsHugePages;
  });
}

void PageCacheStore::submit(std::vector<Operation> operations, Time now) {
  followGranularities();
  std::vector<os::Job> jobs;
  for (Operation &operation : operations) {
    jobs.push_back({++lastJob_, stepsFor(operation)});
    Running &job = running_[lastJob_] = {std::move(operation), now};
    if (job.operation.isPredicted && job.operation.fetchesBlock())
      model_.regions.forEach(model_.blockSize.addresses(job.operation.block),
                             [&](AddressRange, const PagedRegion &region) {
                               job.mappings.push_back(region.handles.secondMapping);
                             });
  }
  if (!jobs.empty())
    executor_->submit(std::move(jobs));
}

std::vector<Completion> PageCacheStore::takeCompleted(Time now) {
  std::vector<Completion> completed;
  for (const uint64_t id : std::exchange(doneJobs_, {})) {
    Running job = std::move(running_.extract(id).mapped());
    completed.push_back({std::move(job.operation), now - job.started});
  }
  return completed;
}

bool PageCacheStore::mayTouch(AddressRange range, uint64_t lastJob) const {
  return std::any_of(running_.begin(), running_.upper_bound(lastJob), [&](const auto &job) {
    const Operation &operation = job.second.operation;
    return !operation.pages.empty() || !operation.discards.empty() ||
           model_.blockSize.addresses(operation.block).overlaps(range);
  });
}

PageCacheStore::Steps PageCacheStore::stepsFor(const Operation &operation) {
  Steps steps;
  const Kind kind = operation.kind;
  const auto addFor = [&](AddressRange range) {
    model_.regions.forEachEntry(range, [&](Entry &entry) {
      if (kind == Kind::Evict || kind == Kind::EvictPages) {
        addEviction(range, entry, steps);
      } else if (kind != Kind::WriteBack) {
        addBlockFetch(operation, range.intersect(entry.range), entry, steps);
      } else if (entry.value.backing !=
                 Backing::Swap) { // The kernel writes that only as it evicts.
        unmapForWriting(range.intersect(entry.range), entry.value);
        addWriteBack(range, entry, steps);
      }
    });
  };
  // The program could have reused a shared descriptor's number. A network card would keep using
  // the old pages of pinned memory, in place of the new ones.
  if (!operation.discards.empty() && pageTables_ && !os::hasLockedMemory())
    for (const AddressRange &range : operation.discards)
      addDiscard(range, steps);
  if (operation.fetchesPages())
    addPageFetches(operation, steps);
  else
    std::ranges::for_each(operation.ranges(model_.blockSize), addFor);
  for (os::Step &step : steps)
    device_.redirect(step, model_.regions);
  return steps;
}

void PageCacheStore::addDiscard(AddressRange range, Steps &steps) const {
  model_.regions.forEach(range, [&](AddressRange part, const PagedRegion &region) {
    const int descriptor = region.handles.descriptor;
    if (region.canDiscard && descriptor >= 0 && os::mayBlankNow(descriptor))
      steps.push_back(stepOn(StepKind::Blank, part, region));
  });
}

/// The kernel interrupts every processor for each dirty page that it writes or pages out while that
/// is mapped. Dropping the entries first takes one interrupt for all. Returns whether it was done.
bool PageCacheStore::unmapForWriting(AddressRange part, const PagedRegion &region) {
  if (!pageTables_ ||
      (region.backing != Backing::Scratch && region.backing != Backing::WritableFile))
    return false;
  // Where confirming is dear, only XFS has huge folios, and one of those takes a single interrupt.
  const bool isHuge = region.handles.readsHugePages && region.file.fileSystem == XFS_SUPER_MAGIC;
  return isHuge ? pageTables_->free(part, region) : pageTables_->unmapPagesIfCheap(part, region);
}

void PageCacheStore::addEviction(AddressRange range, const Entry &entry, Steps &steps) {
  const PagedRegion &region = entry.value;
  const AddressRange part = range.intersect(entry.range);
  const auto add = [&](StepKind kind) { steps.push_back(stepOn(kind, part, region)); };
  // Nothing else would give a block that faults bring back its huge page again.
  if (model_.hasPolicy && pageTables_ && region.handles.descriptor >= 0 &&
      region.handles.readsHugePages && part.size() == HugePageBytes)
    pageTables_->free(part, region);
  if (region.handles.attachment) {
    add(StepKind::Release);
    add(StepKind::AwaitRelease);
    return;
  }
  if (part.size() < HugePageBytes &&
      (region.backing == Backing::Scratch || region.backing == Backing::WritableFile)) {
    addPartialEviction(range, entry, steps);
    return;
  }
  if (unmapForWriting(part, region) && region.handles.descriptor >= 0) {
    addWriteBack(range, entry, steps);
    steps.push_back(dropCache(range, entry));
    return;
  }
  // Paging out frees no dirty page of a file, but unmaps it.
  if (region.backing != Backing::ReadOnlyFile)
    add(StepKind::PageOut);
  if (region.backing == Backing::Swap)
    return;
  if (region.backing != Backing::ReadOnlyFile)
    addWriteBack(range, entry, steps);
  add(region.hidesResidency ? StepKind::Deactivate : StepKind::PageOut);
  if (region.handles.descriptor >= 0 && !region.hidesResidency)
    steps.push_back(dropCache(range, entry));
}

/// Paging out part of a large folio splits it. ext4 first takes off its buffers, even if a device
/// is writing to it, and then never saves what the device wrote. So the part is only unmapped, and
/// a folio that holds several blocks goes with the last of them.
void PageCacheStore::addPartialEviction(AddressRange range, const Entry &entry, Steps &steps) {
  const PagedRegion &region = entry.value;
  const AddressRange part = range.intersect(entry.range);
  const AddressRange folio{alignDown(part.begin, HugePageBytes), alignUp(part.end, HugePageBytes)};
  const auto isUnused = [&](Block block) { return model_.map[block] <= BlockMap::State::Absent; };
  if (!unmapForWriting(part, region) && entry.range.contains(folio) &&
      std::ranges::all_of(model_.blockSize.covering(folio).values(), isUnused))
    steps.push_back(stepOn(StepKind::PageOut, folio, region));
  addWriteBack(range, entry, steps);
  steps.push_back(dropCache(range.size() < model_.blockSize.bytes() ? range : folio, entry));
}

void PageCacheStore::addBlockFetch(const Operation &operation, AddressRange part, Entry &entry,
                                   Steps &steps) {
  const PagedRegion &region = entry.value;
  const Kind kind = operation.kind;
  const bool isHuge = region.handles.readsHugePages || operation.isPredicted;
  if (pageTables_ && (region.handles.hasHadSmallPages || countsHugeMisses_) && isHuge &&
      region.backing == Backing::Scratch && part.size() == HugePageBytes)
    pageTables_->free(part, region);
  if (operation.isPredicted) {
    addPredictedFetch(part, entry, steps);
    return;
  }
  // Read-ahead fills the cache with small pages, so it is only for where faults would too.
  const bool faultsWhole = isHuge && probe_.readsWholeBlock(region, part);
  if (!faultsWhole || !canPopulate_)
    addReadAhead(part, region, steps);
  if (kind == Kind::Fetch || (faultsWhole && countsHugeMisses_))
    steps.push_back({StepKind::PopulateReadable, part});
  if (kind != Kind::Fetch)
    steps.push_back({StepKind::PopulateWritable, part});
}

void PageCacheStore::addPredictedFetch(AddressRange part, Entry &entry, Steps &steps) {
  PagedRegion &region = entry.value;
  std::shared_ptr<const SecondMapping> &mapping = region.handles.secondMapping;
  if (!mapping && canPopulate_)
    mapping = SecondMapping::make(entry, model_.blockSize);
  region.handles.canBePredicted = mapping != nullptr;
  if (!mapping || !mapping->readsHugePages() ||
      !probe_.readsWholeBlock(region, mapping->translate(os::wholePages(part))))
    addReadAhead(part, region, steps);
  if (!mapping)
    return;
  steps.push_back({StepKind::PopulateReadable, mapping->translate(os::wholePages(part))});
  steps.push_back({StepKind::Unmap, steps.back().addresses});
}

/// All the reads are under way before the first is waited for. A lone page is cheaper to fault.
void PageCacheStore::addPageFetches(const Operation &operation, Steps &steps) {
  const StepKind populate =
      operation.kind == Kind::FetchPages ? StepKind::PopulateReadable : StepKind::PopulateWritable;
  Steps waits;
  for (const AddressRange &range : operation.pages)
    if (const Entry *entry = model_.regions.find(range)) {
      addReadAhead(os::wholePages(range), entry->value, steps);
      if (os::wholePages(range).size() > 2 * os::pageBytes() && !operation.isPredicted)
        waits.push_back({populate, os::wholePages(range)});
    }
  steps.insert(steps.end(), waits.begin(), waits.end());
}

bool PageCacheStore::addResidentBytes(AddressRange range, std::span<size_t> bytesByBlock) {
  const size_t pageBytes = os::pageBytes();
  const AddressRange pages = os::wholePages(range);
  residency_.resize(pages.size() / pageBytes);
  if (const auto &attachment = model_.regions.find(pages)->value.handles.attachment) {
    const size_t first = (pages.begin - attachment->start) / pageBytes;
    for (size_t page = 0; page < residency_.size(); ++page)
      residency_[page] = attachment->bitmap.bit(first + page) ? 1 : 0;
  } else if (mincore(pointerTo(pages.begin), pages.size(), residency_.data()) != 0) {
    return false;
  }
  const BlockRange blocks = model_.blockSize.covering(pages);
  for (const Block block : blocks.values()) {
    const AddressRange part = pages.intersect(model_.blockSize.addresses(block));
    const std::span flags(&residency_[(part.begin - pages.begin) / pageBytes],
                          part.size() / pageBytes);
    bytesByBlock[block - blocks.begin] +=
        pageBytes * std::ranges::count_if(flags, [](unsigned char flag) { return flag % 2 == 1; });
  }
  return true;
}

bool PageCacheStore::unmapPages(AddressRange range) {
  bool isUnmapped = pageTables_.has_value();
  model_.regions.forEach(range, [&](AddressRange part, const Region &region) {
    isUnmapped = isUnmapped && pageTables_ && pageTables_->unmapPages(part, region);
  });
  return isUnmapped;
}

bool PageCacheStore::isModified(AddressRange range) const {
  bool isModified = false;
  model_.regions.forEach(range, [&](AddressRange part, const PagedRegion &region) {
    isModified |= region.backing != Backing::ReadOnlyFile &&
                  (thread_ != pthread_self() ||
                   os::cachedPages(region.handles.descriptor, part.movedBy(0 - region.origin))
                           .value_or(os::CachedPages{.dirty = 1})
                           .dirty > 0);
  });
  return isModified;
}

} // namespace pagehint
