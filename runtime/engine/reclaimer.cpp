#include "engine/reclaimer.h"

namespace pagehint {

void Reclaimer::release(ThreadIndex thread, const Request &request) {
  Stream *stream = model_.streams.find(thread, request.tag);
  if (stream != nullptr)
    stream->passed(request.lastVisited());
  if (model_.mode == Mode::Prefetch)
    return;
  std::vector<Block> blocks = model_.blocks.within(request.blocks);
  const size_t mappedBytes = model_.regions.sizeWithin(model_.blockSize.addresses(request.blocks));
  model_.counters.add(
      Counter::BlocksAlreadyAbsent,
      saturatingSub(model_.blockSize.covering({0, mappedBytes}).size(), blocks.size()));
  if (request.descending)
    std::ranges::reverse(blocks);

  for (const Block block : blocks) {
    const BlockTable::Entry &entry = model_.blocks.at(block);
    const bool isKernels =
        entry.state == BlockState::Foreign || model_.regionOf(block)->value.isLeftToKernel;
    if (entry.isLeaving() || model_.streams.protects(block) ||
        (isKernels && (stream != nullptr || request.isPredicted())))
      continue;
    // Only the kernel knows whether a block was stored to, if nothing has hinted that.
    if (request.isPredicted() && request.write)
      model_.blocks.update(block, [](BlockTable::Contents &contents) { contents.isDirty = true; });
    const unsigned priority = model_.mode == Mode::Release ? 0 : priorityOf(block, request, stream);
    const ReleaseQueues::Entry released =
        replacement_.release({.block = block,
                              .tag = request.tag,
                              .priority = priority,
                              .distance = request.reuseDistance,
                              .isDirty = entry.isDirty,
                              .isLeading = stream != nullptr && stream->startsWith(block)});
    if (entry.isDirty && priority > 0)
      writeBack_.add(released);
  }
}

/// The compiler sees one nest at a time, so a sweep's 0 means only that it saw no reuse. And what a
/// program writes to scratch, it writes only to read it again. A release by hand means what it
/// says.
unsigned Reclaimer::priorityOf(Block block, const Request &request, const Stream *stream) {
  if (stream == nullptr || request.priority > 0)
    return request.priority;
  const PagedRegion &region = model_.regionOf(block)->value;
  return region.isReused || (stream->writes() && isProgramsOwn(region.backing)) ? 1 : 0;
}

/// A kernel that enforces the limit knows better which of them are in use. But it would ignore a
/// policy, write discardable pages, and take a neighbour's pages too.
bool Reclaimer::evictsUnhinted() const {
  return !model_.budget.kernelEnforces || model_.hasPolicy || discarder_.hasResidentMarks() ||
         (model_.budget.hasNeighbours &&
          model_.now - model_.lastUnhinted < tuning.unhintedLifetime);
}

/// Memory to keep free. Pieces come in bursts, and should not each wait for an eviction. Blocks
/// that nothing hints are noticed late, and only free memory absorbs them meanwhile; but under a
/// policy, sampling sees them so soon that the limit's own reserve nearly always does. A kernel
/// that met the limit would write what a plan holds, again and again.
size_t Reclaimer::headroomBytes() const {
  const PagingBudget &budget = model_.budget;
  if (evictsUnhinted() && budget.kernelEnforces && !model_.hasPolicy)
    return tuning.unhintedHeadroom.of(budget.bytes);
  const bool isNeeded = (evictsUnhinted() && (!budget.kernelEnforces || budget.hasNeighbours)) ||
                        model_.hasRecentPieces() || model_.followsPlan;
  return isNeeded ? tuning.headroom.of(budget.bytes) : 0;
}

void Reclaimer::makeRoom(size_t neededBytes, size_t aheadBytes) {
  const size_t wantedBytes = neededBytes + aheadBytes;
  while (dispatcher_.canWrite()) {
    if (const std::optional<Block> victim = replacement_.firstVictim()) {
      evict(*victim);
      continue;
    }
    const size_t staying = model_.blocks.chargedBytes() - model_.blocks.leavingBytes();
    const size_t headroom =
        std::min(headroomBytes(), saturatingSub(model_.dataBytes(), staying + wantedBytes));
    if (staying + wantedBytes + headroom <= model_.budget.bytes)
      return;
    if (discarder_.reclaim())
      continue;

    // Nothing releases what a gather has asked for. Evicting that while it is in use, only to look
    // further ahead, would have it read again at once.
    const bool sparesActive = staying + neededBytes <= model_.budget.bytes &&
                              model_.now - lastRangePrefetch_ < tuning.requestLifetime &&
                              !model_.streams.live().empty() && model_.mode != Mode::Prefetch &&
                              replacement_.hasOnlyRecentlyUsed();
    const bool crowdsPeers = model_.budget.isShared && staying > model_.budget.cacheBytes;
    const std::optional<Block> victim = replacement_.takeVictim(
        !sparesActive && (evictsUnhinted() || crowdsPeers || wantedBytes + headroom > 0));
    if (!victim)
      return;
    // If pieces of it are in use, spent pieces of any block are better to lose.
    if (model_.blocks.at(*victim).state != BlockState::Active || !model_.isInPieces(*victim) ||
        !evictSpentPages())
      evict(*victim);
  }
}

void Reclaimer::evict(Block block) {
  writeBack_.forget(block);
  discarder_.addTo(dispatcher_.start(Operation::Kind::Evict, block));
  model_.shadowCache.deactivate(block);
}

/// Takes those of the block that has most. Returns false if none has enough.
bool Reclaimer::evictSpentPages() {
  Block best = 0;
  PageSet spent;
  for (const auto &[order, block] :
       model_.blocks.active() | std::views::take(tuning.mostPageEvictionCandidates))
    if (const BlockTable::Entry &entry = model_.blocks.at(block);
        entry.isIdle() && entry.spentPages.count() > spent.count() &&
        !model_.streams.protects(block))
      std::tie(best, spent) = std::pair(block, entry.spentPages);

  const uintptr_t base = model_.blockSize.addresses(best).begin;
  std::vector<AddressRange> runs = runsOf(spent, base);
  std::erase_if(runs, [](AddressRange run) { return run.size() < tuning.smallestEvictedRun; });
  std::ranges::sort(runs, std::greater(), &AddressRange::size);
  runs.resize(std::min(runs.size(), tuning.mostEvictedRuns));
  PageSet evicted;
  for (const AddressRange &run : runs)
    evicted |= pagesOf(run, base);
  if (evicted.count() * PageBytes < tuning.smallestPageEviction)
    return false;

  model_.blocks.update(best, [&](BlockTable::Contents &contents) {
    contents.requestedPages &= ~evicted;
    contents.spentPages &= ~evicted;
    contents.outgoingBytes = std::min(evicted.count() * PageBytes, contents.bytes);
    contents.isPartial = true;
  });
  dispatcher_.start(Operation::Kind::EvictPages, best).pages = std::move(runs);
  return true;
}

bool Reclaimer::evictsSmallPagesOf(Block block) {
  const auto isInTheWay = [&](Block candidate) {
    const BlockTable::Entry *entry = model_.blocks.find(candidate);
    return entry != nullptr && entry->isPartial && entry->isIdle() && entry->requestedPages.any() &&
           model_.regionOf(candidate)->value.backing == Backing::Scratch &&
           !model_.isInPieces(candidate);
  };
  if (model_.blockSize.bytes() != HugePageBytes || !isInTheWay(block))
    return false;
  // The sweep that has met one such block would otherwise wait for each of the others.
  if (model_.blocks.at(block).state != BlockState::Victim)
    for (const Block other :
         model_.blocks.within(model_.blockSize.covering(model_.regionOf(block)->range)))
      if (model_.blocks.at(other).state == BlockState::Active && isInTheWay(other))
        replacement_.makeVictim(other);
  if (dispatcher_.canWrite())
    evict(block);
  return true;
}

} // namespace pagehint
