#include "engine/engine.h"

namespace pagehint {

using Event = TraceEvent::Kind;

void Engine::addRegion(AddressRange range, const Region &region) {
  const bool isOwn = isProgramsOwn(region.backing);
  model_.journal.add({.kind = Event::Region,
                      .write = region.backing != Backing::ReadOnlyFile,
                      .page = range.begin,
                      .amount = range.size(),
                      .detail = isOwn ? 0 : range.begin - region.origin,
                      .text = isOwn ? "" : region.file.path});
  model_.regions.assign(range, {region, range.begin});
  model_.regions.forEachEntry(range,
                              [&](RegionTable::Entry &entry) { granularity_.choose(entry); });
  if (!isOwn)
    model_.costs.name(range, region.file.path);
  const BlockRange blocks = model_.blockSize.covering(range);
  // A sweep of what was here before would write-fault pages that the program leaves alone.
  model_.streams.restWithin(blocks);
  for (const Block block : blocks.values())
    if (model_.map[block] == BlockMap::State::Unmanaged)
      model_.map.set(block, BlockMap::State::Absent);
  replacement_.resize();
}

void Engine::removeRegion(AddressRange range) {
  discarder_.forget(range);
  model_.thrashing.forget(range);
  for (const auto &[part, region] : model_.regions.extract(range)) {
    model_.journal.add({.kind = Event::RegionEnd, .page = part.begin, .amount = part.size()});
    const BlockRange blocks = model_.blockSize.covering(part);
    if (!isProgramsOwn(region.backing))
      model_.costs.name(part, "");
    replacement_.forget(blocks);
    audit_.forget(blocks);
    model_.shadowCache.forget(blocks);
    for (const Block block : blocks.values())
      if (model_.regionOf(block) == nullptr)
        model_.map.set(block, BlockMap::State::Unmanaged);
  }
  replacement_.resize();
}

void Engine::nameArray(AddressRange range, const std::string &callers) {
  model_.costs.name(range, callers);
  model_.journal.add(
      {.kind = Event::Array, .page = range.begin, .amount = range.size(), .text = callers});
}

void Engine::setBudget(const PagingBudget &budget) {
  model_.budget = budget;
  policies_.resize();
}

void Engine::handle(ThreadIndex thread, const Request &request, Time now) {
  // Whoever plays a trace back predicts afresh.
  if (model_.journal.isKept && !request.isPredicted())
    record(thread, request);
  if (request.kind == Request::Kind::Advance) {
    prefetcher_.advance(thread, request, now);
  } else if (request.kind == Request::Kind::Finish) {
    model_.streams.finish(thread, request.tag);
  } else if (request.kind == Request::Kind::Prefetch) {
    prefetcher_.addRange(request);
  } else if (request.kind == Request::Kind::Pieces) {
    model_.lastPieceRequest = now;
    if (!request.isPredicted())
      model_.lastHintedPieces = now;
    pieces_.add(request);
  } else if (request.kind == Request::Kind::Release) {
    prefetcher_.skip(request.blocks);
    reclaimer_.release(thread, request);
  } else {
    discarder_.endLastRead(request.blocks);
  }
}

void Engine::handle(DiscardCall call, AddressRange pages) {
  model_.journal.add({.kind = Event::Discard,
                      .page = pages.begin,
                      .amount = pages.size(),
                      .detail = static_cast<uint64_t>(call)});
  discarder_.handle(call, pages);
}

void Engine::record(ThreadIndex thread, const Request &request) {
  const bool isPieces = request.kind == Request::Kind::Pieces;
  const Block first =
      isPieces ? model_.blockSize.blockOf(request.pieces.first) : request.firstVisited();
  const bool isOther =
      request.kind == Request::Kind::Finish || request.kind == Request::Kind::LastRead;
  const Event kind =
      request.kind == Request::Kind::Release ? Event::ReleaseHint : Event::PrefetchHint;
  model_.journal.add({.kind = isOther ? Event::OtherHint : kind,
                      .write = request.write,
                      .page = static_cast<Page>(first),
                      .amount = isPieces ? request.pieces.count : request.blocks.size(),
                      .detail = request.tag,
                      .request = request,
                      .thread = thread});
  if (request.kind != Request::Kind::Advance)
    return;
  // The sweep is now in these blocks.
  const Block strip = std::min<Block>(std::max(request.stripBlocks, 1U), request.blocks.size());
  for (Block step = 0; step < strip; ++step)
    if (const Block block = request.descending ? first - step : first + step;
        model_.bytesOf(block) > 0)
      model_.record(Event::Reference, block, request.write);
}

void Engine::observeResidency(Block block, size_t residentBytes, bool predatesProgram) {
  const BlockTable::Entry *known = model_.blocks.find(block);
  if (known != nullptr ? !known->isIdle() : residentBytes == 0)
    return;
  if (residentBytes == 0) {
    model_.counters.add(Counter::BlocksStolen);
    model_.record(Event::Eviction, block, known->isDirty, known->bytes);
    replacement_.remove(block);
    discarder_.noteLoss(block);
    return;
  }
  if (const size_t before = known != nullptr ? known->bytes : 0;
      residentBytes > before && !predatesProgram)
    recordFault(block, residentBytes - before);
  const bool isPartial = residentBytes < model_.bytesOf(block);
  if (known == nullptr) {
    const bool isForeign = predatesProgram && model_.budget.kernelEnforces && !isPartial;
    replacement_.admit(block, isForeign ? BlockState::Foreign : BlockState::Active);
    discarder_.noteArrival(block);
    if (!predatesProgram) {
      model_.lastUnhinted = model_.now;
      model_.counters.add(Counter::BlocksFaulted);
    }
  }
  model_.blocks.update(block, [&](BlockTable::Contents &contents) {
    contents.bytes = residentBytes;
    contents.isPartial = isPartial;
    // The kernel has taken many of its pieces, and there is no telling which.
    if (residentBytes < contents.requestedPages.count() * PageBytes / 2)
      contents.requestedPages = contents.spentPages = {};
  });
}

void Engine::recordFault(Block block, size_t bytes) {
  model_.record(Event::Fault, block, false, bytes);
  model_.counters.add(Counter::BytesFaulted, bytes);
  model_.costs.ofArray(model_.blockSize.addresses(block)).faultedBytes += bytes;
  model_.noteUseForThrashing(block);
  granularity_.noteMiss(block, bytes);
  audit_.noteUse(block);
  audit_.noteRead(block, bytes);
}

bool Engine::observeUse(Block block) {
  const BlockTable::Entry *known = model_.blocks.find(block);
  if (known == nullptr)
    return false;
  const bool wasHinted = known->useWasHinted;
  if (wasHinted)
    model_.blocks.update(block, [](auto &contents) { contents.useWasHinted = false; });
  // A hinted fetch maps its block too, and sweeps report for themselves.
  if ((wasHinted && !known->isIdle()) || known->isLeaving() || model_.streams.protects(block))
    return false;
  model_.counters.add(Counter::ReferencesSampled);
  // A sample can come after the sweep has passed, and would then look like a second use.
  if (!wasHinted) {
    model_.record(Event::Reference, block, false, 0, TraceEvent::Sampled);
    audit_.noteUse(block);
    model_.lastUnhinted = model_.now;
  }
  if (!wasHinted && !model_.hasPolicy)
    replacement_.activate(block);
  else if (known->state == BlockState::Active)
    policies_.used(block, false);
  return !wasHinted;
}

void Engine::observePages(Block block, const PageSet &pages) {
  const BlockTable::Entry *known = model_.blocks.find(block);
  if (known == nullptr || known->isLeaving())
    return;
  granularity_.noteUse(block, pages);
  if (!known->isPartial)
    return;
  model_.lastUnhinted = model_.now;
  const size_t bytes = std::max(known->bytes, (known->requestedPages | pages).count() * PageBytes);
  if (bytes > known->bytes)
    recordFault(block, bytes - known->bytes);
  model_.blocks.update(block, [&](BlockTable::Contents &contents) {
    contents.requestedPages |= pages;
    contents.spentPages &= ~pages;
    contents.bytes = bytes;
  });
}

/// Each of its pages now takes a slow fault, and each store would have all of it written again.
void Engine::observeStoreToHuge(Block block) {
  if (!model_.blocks.at(block).isLeaving())
    replacement_.makeVictim(block);
}

void Engine::observeUnmapped(Block block) {
  policies_.watched(block);
  if (model_.blocks.find(block) != nullptr && model_.regionOf(block)->value.use.wantsBlocks())
    model_.blocks.update(block, [](BlockTable::Contents &contents) { contents.mayBeHuge = false; });
}

std::vector<Operation> Engine::schedule(Time now) {
  model_.now = now;
  model_.streams.restIdle(now);
  granularity_.review();
  discarder_.run();
  const size_t aheadBytes = prefetcher_.runStreams();
  size_t neededBytes = prefetcher_.runRanges();
  neededBytes += pieces_.run();
  reclaimer_.makeRoom(neededBytes, aheadBytes);
  writeBack_.run([&](Block block) { return !discarder_.hasResidentMarks(block); });
  // What the kernel reclaims by itself is noticed late.
  const size_t room = model_.budget.kernelEnforces ? model_.budget.cacheBytes : SIZE_MAX;
  peakResidentBytes_ = std::max(peakResidentBytes_, std::min(model_.blocks.chargedBytes(), room));
  peakDirtyBytes_ = std::max(peakDirtyBytes_, std::min(model_.blocks.dirtyBytes(), room));
  return dispatcher_.takeStarted();
}

void Engine::complete(const Completion &completion) {
  const Operation &operation = completion.operation;
  if (dispatcher_.complete(operation, completion.took))
    replacement_.remove(operation.block);
  discarder_.complete(operation);
  if (operation.fetchesBlock())
    prefetcher_.noteLatency(completion.took);
}

} // namespace pagehint
