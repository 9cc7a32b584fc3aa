#include "paging/mappings.h"

#include "os/memory_map.h"
#include "os/scratch_file.h"

#include <fcntl.h>

namespace pagehint {
namespace {

using Kind = Operation::Kind;
using StepKind = os::Step::Kind;

constexpr Duration AdviceLifetime = std::chrono::milliseconds(500);

/// Scattered rows of an array are hinted now and then, but fewer than this between two reviews.
constexpr unsigned FewestBlocksOfSweep = 8;

/// The kernel cuts a request to the device's read-ahead, which is often this, and the rest would
/// then be read page by page.
constexpr size_t LongestReadAheadBytes = 128 * KiB;

} // namespace

void Mappings::add(AddressRange range, const Region &region) {
  const bool huge = keepsHugePages(region) && adviseHugePages(range);
  mappings_.assign(range, {.region = region, .readsHugePages = huge});
}

void Mappings::updateFiles(bool hasPrivateDescriptors) {
  if (hasPrivateDescriptors && !pageTables_)
    pageTables_.emplace();
  hasPrivateDescriptors_ = hasPrivateDescriptors;
  std::map<FileKey, File> stillMapped;
  mappings_.forEachEntry(AllAddresses, [&](Entry &entry) {
    Mapping &mapping = entry.value;
    const FileIdentity &file = mapping.region.file;
    if (mapping.region.backing == Backing::Swap)
      return;
    if (!hasPrivateDescriptors) {
      // Closing a descriptor of a user's file would drop the program's locks on it.
      mapping.descriptor = mapping.region.backing == Backing::Scratch ? file.descriptor : -1;
      return;
    }
    const FileKey key{file.device, file.inode};
    stillMapped.insert(files_.extract(key));
    if (!stillMapped.contains(key))
      stillMapped.emplace(key, open(mapping.region));
    mapping.descriptor = stillMapped.at(key).forSteps.number();
    mapping.directDescriptor = stillMapped.at(key).direct.number();
  });
  files_ = std::move(stillMapped);
}

Mappings::File Mappings::open(const Region &region) {
  // Shared anonymous memory is a writable file too, and only the runtime could learn of its errors.
  const bool isOwn = region.file.isRuntimesOwn();
  File file;
  file.forSteps = os::reopen(region.file, isOwn ? O_RDWR : O_RDONLY);
  if (isOwn)
    file.watch = std::make_unique<os::WriteWatch>(os::reopen(region.file, O_RDWR));
  if (os::isOnOverlay(file.forSteps.number()))
    file.direct = os::reopen(region.file, O_RDONLY | O_DIRECT);
  return file;
}

std::optional<Error> Mappings::lostWrites(Time now, bool isLast) {
  for (const auto &[key, file] : files_)
    if (file.watch && isLast)
      file.watch->look();
    else if (file.watch)
      file.watch->lookIfDue(now);
  return os::lostWrite();
}

size_t Mappings::cachedScratchBytes(Time now) {
  // The kernel goes through the whole file, so this gets 1% of the time at most.
  constexpr int Rest = 100;
  if (now < nextCount_)
    return cachedScratchBytes_;
  const Time start = Clock::now();
  cachedScratchBytes_ = 0;
  for (const auto &[key, file] : files_)
    if (file.watch)
      cachedScratchBytes_ +=
          os::cachedPages(file.forSteps.number(), {}).value_or(os::CachedPages{}).all *
          os::pageBytes();
  nextCount_ = now + (Clock::now() - start) * Rest;
  return cachedScratchBytes_;
}

std::vector<os::Step> Mappings::stepsFor(const Operation &operation, Time now) {
  std::vector<os::Step> steps = stepsForDiscards(operation.discards);
  if (operation.fetchesPages()) {
    steps = stepsForPages(operation, now);
  } else if (operation.kind == Kind::EvictPages) {
    for (const AddressRange &pages : operation.pages)
      addSteps(Kind::Evict, pages, now, steps);
  } else if (operation.kind != Kind::Discard) {
    addSteps(operation.kind, blockSize_.addresses(operation.block), now, steps);
  }
  for (os::Step &step : steps)
    kernel_.redirect(step);
  return steps;
}

std::vector<os::Step> Mappings::stepsForDiscards(const std::vector<AddressRange> &discards) const {
  std::vector<os::Step> steps;
  // The program could have reused a shared descriptor's number. A network card would keep using
  // the old pages of pinned memory, in place of the new ones.
  if (discards.empty() || !hasPrivateDescriptors_ || os::hasLockedMemory())
    return steps;
  for (const AddressRange &range : discards)
    mappings_.forEach(range, [&](AddressRange part, const Mapping &mapping) {
      if (mapping.region.canDiscard && mapping.descriptor >= 0 &&
          os::mayBlankNow(mapping.descriptor))
        steps.push_back(
            {StepKind::Blank, part, mapping.descriptor, part.begin - mapping.region.origin});
    });
  return steps;
}

void Mappings::addSteps(Kind kind, AddressRange range, Time now, std::vector<os::Step> &steps) {
  mappings_.forEachEntry(range, [&](Entry &entry) {
    const Mapping &mapping = entry.value;
    const AddressRange part = entry.range.intersect(range);
    const auto add = [&](StepKind step) {
      // A folio can be dropped only whole, and that of scratch may reach beyond the mapping.
      const bool isWhole =
          step == StepKind::DropCache && mapping.region.backing == Backing::Scratch;
      const AddressRange pages = isWhole ? range : part;
      steps.push_back({step, pages, mapping.descriptor, pages.begin - mapping.region.origin});
    };
    // On an overlay, only a commit of the journal would wait for a whole range. But dropping it
    // starts its writes, and a direct read waits for the last of them.
    const auto addWriteBack = [&] {
      if (mapping.directDescriptor < 0) {
        add(StepKind::WriteBack);
        return;
      }
      add(StepKind::DropCache);
      add(StepKind::AwaitWrite);
      steps.back().descriptor = mapping.directDescriptor;
    };

    // Nothing else would give a block that faults bring back its huge page again.
    if (kind == Kind::Evict && isGoverned_ && pageTables_ && mapping.descriptor >= 0 &&
        keepsHugePages(mapping.region) && !mapping.isScattered && part.size() == HugePageBytes)
      pageTables_->free(part, mapping.region);
    if (kind == Kind::Evict && kernel_.serves(part)) {
      add(StepKind::Release);
      add(StepKind::AwaitRelease);
    } else if (mapping.region.backing == Backing::Swap &&
               (kind == Kind::Clean || kind == Kind::Evict)) {
      // The kernel writes to swap only as it evicts.
      if (kind == Kind::Evict)
        add(StepKind::PageOut);
    } else if (kind == Kind::Clean) {
      addWriteBack();
    } else if (kind == Kind::Evict) {
      // Paging out frees no dirty page, but unmaps them all at once. Writing a page that is still
      // mapped interrupts every processor.
      if (mapping.region.backing != Backing::ReadOnlyFile) {
        add(StepKind::PageOut);
        addWriteBack();
      }
      add(mapping.region.blind ? StepKind::Deactivate : StepKind::PageOut);
      if (mapping.descriptor >= 0 && !mapping.region.blind)
        add(StepKind::DropCache);
    } else {
      prepareForFetch(entry, now);
      if (pageTables_ && (mapping.hasHadSmallPages || countsHugeMisses_) &&
          mapping.readsHugePages && kind != Kind::MakeWritable &&
          mapping.region.backing == Backing::Scratch && part.size() == HugePageBytes)
        pageTables_->free(part, mapping.region);
      // Read-ahead fills the cache with small pages, so it is only for where faults would too.
      if ((!mapping.readsHugePages || !canPopulate_) && kind != Kind::MakeWritable)
        addReadAhead(part, steps);
      if (kind == Kind::FetchForWriting && mapping.readsHugePages && countsHugeMisses_)
        add(StepKind::PopulateReadable);
      add(kind == Kind::Fetch ? StepKind::PopulateReadable : StepKind::PopulateWritable);
    }
  });
}

std::vector<os::Step> Mappings::stepsForPages(const Operation &operation, Time now) {
  std::vector<os::Step> steps;
  for (const AddressRange &range : operation.pages) {
    Entry *entry = mappings_.find(range);
    if (entry == nullptr)
      continue;
    useSmallPages(*entry, now);
    addReadAhead(os::wholePages(range), steps);
  }
  const StepKind populate =
      operation.kind == Kind::FetchPages ? StepKind::PopulateReadable : StepKind::PopulateWritable;
  // All the reads are under way before the first is waited for. A lone page is cheaper to fault.
  for (const AddressRange &range : operation.pages)
    if (mappings_.find(range) != nullptr && os::wholePages(range).size() > 2 * os::pageBytes())
      steps.push_back({populate, os::wholePages(range)});
  return steps;
}

void Mappings::addReadAhead(AddressRange range, std::vector<os::Step> &steps) const {
  const size_t most = kernel_.serves(range) ? range.size() : LongestReadAheadBytes;
  for (; !range.empty(); range.begin += most)
    steps.push_back({StepKind::ReadAhead, range.intersect({range.begin, range.begin + most})});
}

void Mappings::useSmallPages(Entry &entry, Time now, bool readsAround) {
  Mapping &mapping = entry.value;
  if (mapping.region.backing == Backing::Swap)
    return;
  if (std::exchange(mapping.readsAround, readsAround) != readsAround || !mapping.lastPageFetch) {
    os::adviseSmallPages(entry.range);
    readsAround ? os::adviseNormalReads(entry.range) : os::adviseExactReads(entry.range);
    mapping.readsHugePages = false;
    mapping.hasHadSmallPages = true;
  }
  mapping.lastFetch = mapping.lastPageFetch = now;
}

/// Advice always covers a whole mapping: the program could not mremap one that had been split.
/// So ordinary memory, of which a region is only a part, gets none.
void Mappings::prepareForFetch(Entry &entry, Time now) const {
  Mapping &mapping = entry.value;
  if (mapping.region.backing == Backing::Swap ||
      (++mapping.blocksSinceReview < FewestBlocksOfSweep && mapping.isScattered))
    return;
  if (!mapping.lastFetch ||
      (mapping.lastPageFetch && now - *mapping.lastPageFetch > SmallPagesLifetime)) {
    mapping.lastPageFetch.reset();
    mapping.readsHugePages = adviseHugePages(entry.range);
    os::adviseExactReads(entry.range);
  }
  mapping.lastFetch = now;
}

void Mappings::review(bool isScattered, bool readsAround, Time now) {
  mappings_.forEachEntry(AllAddresses, [&](Entry &entry) {
    Mapping &mapping = entry.value;
    const bool isSwept = std::exchange(mapping.blocksSinceReview, 0) >= FewestBlocksOfSweep;
    mapping.isScattered =
        advises_ && ((isScattered && mapping.orderliness <= 0) || mapping.isRandom) && !isSwept;
    if (mapping.isScattered)
      useSmallPages(entry, now, readsAround && !mapping.isRandom);
    if (!mapping.lastFetch || now - *mapping.lastFetch < AdviceLifetime)
      return;
    mapping.lastFetch.reset();
    mapping.lastPageFetch.reset();
    os::adviseNormalReads(entry.range);
    adviseAtRest(entry);
  });
}

void Mappings::setGoverned(bool isGoverned) {
  if (std::exchange(isGoverned_, isGoverned) != isGoverned)
    mappings_.forEachEntry(AllAddresses, [&](const Entry &entry) {
      if (entry.value.region.backing == Backing::ReadOnlyFile && !entry.value.lastFetch)
        adviseAtRest(entry);
    });
}

void Mappings::expectRandomAccess(AddressRange range, bool isRandom, Time now) {
  mappings_.forEachEntry(range, [&](Entry &entry) {
    if (!advises_ || entry.range.intersect(range).size() <= entry.range.size() / 2)
      return;
    entry.value.isRandom = entry.value.isScattered = isRandom;
    if (isRandom)
      useSmallPages(entry, now);
  });
}

void Mappings::noteUse(Block block) {
  constexpr int MostEvidence = 16;
  mappings_.forEachEntry(blockSize_.addresses(block), [&](Entry &entry) {
    Mapping &mapping = entry.value;
    const bool follows = std::ranges::any_of(
        mapping.lastUsed, [&](Block earlier) { return std::abs(block - earlier) == 1; });
    mapping.orderliness =
        std::clamp(mapping.orderliness + (follows ? 1 : -1), -MostEvidence, MostEvidence);
    std::ranges::rotate(mapping.lastUsed, mapping.lastUsed.begin() + 1);
    mapping.lastUsed.back() = block;
  });
}

bool Mappings::dropPageTables(AddressRange range) {
  bool isDropped = pageTables_.has_value();
  mappings_.forEach(range, [&](AddressRange part, const Mapping &mapping) {
    isDropped = isDropped && pageTables_ && pageTables_->unmapPages(part, mapping.region);
  });
  return isDropped;
}

bool Mappings::isModified(AddressRange range, bool isOwnThread) const {
  bool isModified = false;
  mappings_.forEach(range, [&](AddressRange part, const Mapping &mapping) {
    isModified |= mapping.region.backing != Backing::ReadOnlyFile &&
                  (!isOwnThread ||
                   os::cachedPages(mapping.descriptor, part.movedBy(0 - mapping.region.origin))
                           .value_or(os::CachedPages{.dirty = 1})
                           .dirty > 0);
  });
  return isModified;
}

/// Huge pages suit scratch even where nothing hints. A user's file gets them only for sweeps.
bool Mappings::keepsHugePages(const Region &region) const {
  return region.backing == Backing::Scratch ||
         (isGoverned_ && region.backing == Backing::ReadOnlyFile && !region.blind);
}

void Mappings::adviseAtRest(const Entry &entry) const {
  if (keepsHugePages(entry.value.region))
    adviseHugePages(entry.range);
  else
    os::adviseSmallPages(entry.range);
}

bool Mappings::adviseHugePages(AddressRange range) const {
  return advises_ && blockSize_.bytes() == HugePageBytes && os::adviseHugePages(range);
}

} // namespace pagehint
