#include "engine/prefetcher.h"

namespace pagehint {

void Prefetcher::advance(ThreadIndex thread, const Request &request, Time now) {
  model_.streams.advance(thread, request, now);
  // The kernel may have taken back a block that was claimed, and the thread is waiting for it.
  Stream *stream = model_.streams.find(thread, request.tag);
  if (stream != nullptr && model_.map[request.firstVisited()] == BlockMap::State::Absent)
    stream->rewindTo(request.firstVisited());
}

void Prefetcher::addRange(const Request &request) {
  Block allowance = std::max<Block>(tuning.longestPrefetch.of(model_.budgetBlocks()), 1);
  std::vector<AddressRange> parts =
      model_.regions.rangesWithin(model_.blockSize.addresses(request.blocks));
  if (request.descending)
    std::ranges::reverse(parts);

  for (auto part = parts.begin(); part != parts.end() && allowance > 0; ++part) {
    if (pendingRanges_.size() == tuning.mostPendingRanges) {
      model_.counters.add(Counter::RequestsDropped);
      break;
    }
    const BlockRange blocks = model_.blockSize.covering(*part);
    const Block length = std::min(blocks.size(), allowance);
    const Block begin = request.descending ? blocks.end - length : blocks.begin;
    pendingRanges_.emplace_back(request).blocks = {begin, begin + length};
    allowance -= length;
  }

  // Resident blocks need no I/O, and a release could overtake them if they queued for it.
  for (const Block block : model_.blocks.within(request.blocks))
    if (!model_.blocks.at(block).isLeaving())
      replacement_.activate(block);
}

void Prefetcher::skip(BlockRange blocks) {
  for (Request &pending : pendingRanges_)
    if (blocks.contains(pending.firstVisited()))
      pending.descending ? pending.blocks.end = blocks.begin : pending.blocks.begin = blocks.end;
}

/// Of all the streams' next blocks, the one that is needed soonest is claimed first.
size_t Prefetcher::runStreams() {
  struct Claimant {
    Stream *stream;
    Block distance;
    Stream::Need need;
  };

  const Block mostAhead = mostDistance(std::max<Block>(std::ssize(model_.streams.live()), 1));
  std::vector<Claimant> claimants;
  for (Stream *stream : model_.streams.live()) {
    const Block distance = stream->distance(latency_ + tuning.reactionTime, mostAhead);
    if (const std::optional<Stream::Need> need = stream->nextNeed(distance))
      claimants.push_back({stream, distance, *need});
  }

  size_t waitingBlocks = 0;
  while (!claimants.empty()) {
    const auto soonest =
        std::ranges::min_element(claimants, {}, [](const Claimant &one) { return one.need.ahead; });
    Stream &stream = *soonest->stream;
    std::optional<Stream::Need> next;
    if (claim(soonest->need, stream.writes(), stream.tag())) {
      stream.claimed();
      next = stream.nextNeed(soonest->distance);
    } else {
      waitingBlocks += stream.unclaimed(soonest->distance);
    }
    if (next)
      soonest->need = *next;
    else
      claimants.erase(soonest);
  }
  return std::min(waitingBlocks, tuning.mostFetches) * model_.blockSize.bytes();
}

/// While blocks are kept for reuse, each one that is fetched ahead displaces one that the next
/// sweep must then read again. Misses are spread evenly, so looking over a small part of the data
/// fetches that part of what has to be read in any case.
Block Prefetcher::mostDistance(Block streams) const {
  const Block affordable =
      std::max<Block>(tuning.mostLookAhead.of(model_.budgetBlocks()) / streams, 1);
  if (!replacement_.keepsAnyForReuse())
    return affordable;
  return std::min(affordable,
                  std::max<Block>(tuning.lookAheadWithReuse.of(model_.dataBlocks()) / streams,
                                  tuning.leastDistance));
}

size_t Prefetcher::runRanges() {
  for (; !pendingRanges_.empty(); pendingRanges_.pop_front()) {
    Request &range = pendingRanges_.front();
    reclaimer_.noteRangePrefetch();
    for (; !range.blocks.empty(); range.descending ? --range.blocks.end : ++range.blocks.begin) {
      if (!claim({range.firstVisited()}, range.write, range.tag))
        return std::min<size_t>(range.blocks.size(), tuning.mostFetches) * model_.blockSize.bytes();
      if (!range.isPredicted())
        model_.record(TraceEvent::Kind::Reference, range.firstVisited(), range.write);
    }
  }
  return 0;
}

bool Prefetcher::claim(const Stream::Need &need, bool write, Tag tag) {
  const Block block = need.block;
  const size_t bytes = block < 0 ? 0 : model_.bytesOf(block);
  if (bytes == 0)
    return true;
  PagedRegion &region = model_.regionOf(block)->value;
  const bool isPredicted = tag == PredictionTag;
  if (isPredicted && !region.mayBePredicted())
    return true;
  const auto before = model_.blocks.find(block) ? model_.blocks.at(block) : BlockTable::Entry{};
  if (before.isLeaving() || before.io == BlockIo::EvictingPages ||
      discarder_.isDue(model_.blockSize.addresses(block)) || reclaimer_.evictsSmallPagesOf(block))
    return false;

  // The kernel makes the room for what is left to it, unless it would take a neighbour's. It does
  // the reading too, if only its small pages fit.
  const bool isKernels = region.isLeftToKernel && !model_.followsPlan &&
                         !model_.budget.hasNeighbours && !reclaimer_.evictsUnhinted();
  const bool isResident = (before.bytes >= bytes && !before.isPartial) || !before.isIdle() ||
                          (isKernels && model_.fitsOnlyInPages);
  if (!isResident) {
    // The program faults in a block that it has reached whatever is decided here, so it is kept
    // waiting only while an eviction is making room.
    const bool fits =
        model_.blocks.chargedBytes() + bytes - before.bytes <= model_.budget.bytes || isKernels;
    if (!fits && need.ahead == 0)
      reclaimer_.makeRoom(bytes);
    if ((!fits && (need.ahead > 0 || dispatcher_.isWriting())) || !dispatcher_.canFetch())
      return false;
  }
  const bool dirties = write && region.backing != Backing::ReadOnlyFile;
  if (dirties && !before.isDirty && writeBack_.throttles(bytes))
    return false;

  model_.blocks.update(block, [&](BlockTable::Contents &contents) {
    contents.bytes = bytes;
    contents.isPartial = false;
    contents.isDirty |= dirties;
    contents.useWasHinted = !isPredicted;
  });
  model_.shadowCache.use(block);
  if (!isPredicted)
    audit_.noteUse(block);
  region.isReused |= replacement_.activate(block, !isResident);

  if (isResident) {
    model_.counters.add(Counter::BlocksAlreadyResident);
    return true;
  }
  const size_t fetchedBytes = saturatingSub(bytes, before.bytes);
  model_.recordFetch(block, dirties, fetchedBytes, tag);
  audit_.noteRead(block, fetchedBytes);
  if (isPredicted)
    granularity_.noteMiss(block, fetchedBytes);
  else
    granularity_.noteBlockFetch(block, need.isSwept);
  dispatcher_
      .start(dirties && mayPopulateWritable(need) ? Operation::Kind::FetchForWriting
                                                  : Operation::Kind::Fetch,
             block)
      .isPredicted = isPredicted;
  return true;
}

/// A write fault fills a file's holes and changes its time, which a user's file must not show for
/// a block that the program leaves alone.
bool Prefetcher::mayPopulateWritable(const Stream::Need &need) const {
  bool allowed = true;
  model_.regions.forEach(model_.blockSize.addresses(need.block),
                         [&](AddressRange, const Region &region) {
                           allowed &= isProgramsOwn(region.backing) ||
                                      (region.backing == Backing::WritableFile && need.certain);
                         });
  return allowed;
}

} // namespace pagehint
