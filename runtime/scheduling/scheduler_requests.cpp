// What the scheduler is told: regions, the budget, requests and residency.
#include "scheduling/scheduler.h"

namespace pagehint {
namespace {

using Activity = Ledger::Activity;
using Standing = Ledger::Standing;

constexpr size_t MostWishes = 1024;
/// For this long after a block has turned up without a hint, more are expected.
constexpr Duration UnhintedLifetime = std::chrono::milliseconds(500);

} // namespace

void Scheduler::addRegion(AddressRange range, Backing backing, bool canDiscard) {
  areas_.assign(range, {backing, canDiscard});
  const BlockRange blocks = blockSize_.covering(range);
  // A sweep of what was here before would write-fault pages that the program leaves alone.
  streams_.restWithin(blocks);
  for (Block block = blocks.begin; block < blocks.end; ++block)
    if (map_[block] == BlockMap::State::Unmanaged)
      map_.set(block, BlockMap::State::Absent);
  resize();
}

void Scheduler::removeRegion(AddressRange range) {
  std::vector<BlockRange> removed;
  areas_.forEach(range, [&](AddressRange part, const Area &) {
    removed.push_back(blockSize_.covering(part));
    journal_.add({.kind = TraceEvent::Kind::RegionEnd, .page = part.begin, .amount = part.size()});
  });
  areas_.erase(range);
  markNeeded(range);
  dueToDrop_.erase(range);
  for (const BlockRange &blocks : removed) {
    replacement_.forget(blocks);
    for (Block block = blocks.begin; block < blocks.end; ++block)
      if (areaOf(block) == nullptr)
        map_.set(block, BlockMap::State::Unmanaged);
  }
  resize();
}

void Scheduler::setBudget(size_t bytes, bool kernelEnforces, bool hasNeighbours) {
  budgetBytes_ = bytes;
  kernelEnforces_ = kernelEnforces;
  hasNeighbours_ = hasNeighbours;
  resize();
}

bool Scheduler::evictsUnhinted() const {
  // The kernel would also write discardable pages.
  return !kernelEnforces_ || governor_.isActive() || !unflushed_.empty() ||
         (hasNeighbours_ && lastUnhinted_ && now_ - *lastUnhinted_ < UnhintedLifetime);
}

void Scheduler::resize() {
  replacement_.setSizes(areas_.totalSize() / blockSize_.bytes(), budgetBlocks());
  governor_.setBudget(budgetBlocks());
}

void Scheduler::handle(ThreadIndex thread, const Request &request, Time now) {
  if (journal_.isKept)
    record(thread, request);
  switch (request.kind) {
  case Request::Kind::Advance:
    advance(thread, request, now);
    break;
  case Request::Kind::Finish:
    streams_.finish(thread, request.tag);
    break;
  case Request::Kind::Prefetch:
    prefetch(request);
    break;
  case Request::Kind::Pieces:
    wishForPieces(request, now);
    break;
  case Request::Kind::Release:
    release(thread, request);
    break;
  case Request::Kind::LastRead:
    endLastRead(request.blocks);
    break;
  }
}

void Scheduler::record(ThreadIndex thread, const Request &request) {
  using Event = TraceEvent::Kind;
  const bool isPieces = request.kind == Request::Kind::Pieces;
  const bool isOther =
      request.kind == Request::Kind::Finish || request.kind == Request::Kind::LastRead;
  const Block first = isPieces ? blockSize_.blockOf(request.pieces.first) : request.firstVisited();
  const Event kind =
      request.kind == Request::Kind::Release ? Event::ReleaseHint : Event::PrefetchHint;
  journal_.add({.kind = isOther ? Event::OtherHint : kind,
                .write = request.write,
                .page = static_cast<Page>(first),
                .amount = isPieces ? request.pieces.count : request.blocks.size(),
                .detail = request.tag,
                .request = request,
                .thread = thread});
  if (request.kind != Request::Kind::Advance)
    return;
  // The sweep is now in these blocks.
  const Block strip =
      std::clamp<Block>(request.stripBlocks, 1, std::max<Block>(request.blocks.size(), 1));
  for (Block step = 0; step < strip; ++step)
    if (const Block block = request.descending ? first - step : first + step; bytesOf(block) > 0)
      record(Event::Reference, block, request.write);
}

void Scheduler::advance(ThreadIndex thread, const Request &request, Time now) {
  streams_.advance(thread, request, now);
  // The kernel may have taken back a block that was claimed, and the thread is waiting for it.
  Stream *stream = streams_.find(thread, request.tag);
  if (stream != nullptr && map_[request.firstVisited()] == BlockMap::State::Absent)
    stream->reclaimFrom(request.firstVisited());
}

void Scheduler::prefetch(const Request &request) {
  // Fetching more than the budget would only push out the start of the same range.
  Block allowance = std::max<Block>(budgetBlocks() * 3 / 4, 1);
  std::vector<BlockRange> parts;
  areas_.forEach(blockSize_.addresses(request.blocks), [&](AddressRange part, const Area &) {
    parts.push_back(blockSize_.covering(part));
  });
  if (request.descending)
    std::ranges::reverse(parts);

  for (const BlockRange &part : parts) {
    const Block length = std::min(part.size(), allowance);
    if (length == 0)
      break;
    if (wishes_.size() == MostWishes) {
      counters_.add(Counter::RequestsDropped);
      break;
    }
    const Block begin = request.descending ? part.end - length : part.begin;
    wishes_.push_back({{begin, begin + length}, request.descending, request.write, request.tag});
    allowance -= length;
  }

  // These need no I/O, so they do not wait their turn: a release could overtake them.
  for (const Block block : ledger_.within(request.blocks))
    if (!ledger_.find(block)->isLeaving())
      replacement_.hold(block);
}

void Scheduler::release(ThreadIndex thread, const Request &request) {
  Stream *stream = streams_.find(thread, request.tag);
  if (stream != nullptr)
    stream->passed(request.lastVisited());
  if (mode_ == Mode::Prefetch)
    return;

  // The program has overtaken these prefetches.
  for (Wish &wish : wishes_) {
    if (!wish.descending && request.blocks.contains(wish.blocks.begin))
      wish.blocks.begin = request.blocks.end;
    else if (wish.descending && request.blocks.contains(wish.blocks.end - 1))
      wish.blocks.end = request.blocks.begin;
  }

  std::vector<Block> blocks = ledger_.within(request.blocks);
  const size_t mappedBytes = areas_.sizeWithin(blockSize_.addresses(request.blocks));
  counters_.add(Counter::BlocksAlreadyAbsent,
                saturatingSub(blockSize_.covering({0, mappedBytes}).size(), blocks.size()));
  if (request.descending)
    std::ranges::reverse(blocks);

  for (const Block block : blocks) {
    const Ledger::Entry &entry = *ledger_.find(block);
    if (entry.isLeaving() || streams_.protects(block) ||
        (entry.standing == Standing::Borrowed && stream != nullptr))
      continue;
    const unsigned priority = priorityOf(block, request, stream);
    if (entry.dirty && priority > 0)
      releasedDirty_.push_back(block);
    replacement_.release(block, priority, request.tag);
  }
}

unsigned Scheduler::priorityOf(Block block, const Request &request, const Stream *stream) {
  if (mode_ == Mode::Release ||
      (stream != nullptr && (areaOf(block)->isReadLast || isSpoiledByPieces(block))))
    return 0;
  if (request.priority > 0 || stream == nullptr)
    return request.priority;
  // The compiler sees one nest at a time, so its 0 means only that it saw no reuse. And nothing
  // but this program will ever read what it writes to scratch.
  const Area &area = *areaOf(block);
  const bool willBeRead = stream->writes() && isProgramsOwn(area.backing);
  return willBeRead || area.reused || replacement_.hasSeenReuse(request.tag) ? 1 : 0;
}

void Scheduler::observe(Block block, size_t residentBytes, bool predatesProgram) {
  const Ledger::Entry *known = ledger_.find(block);
  if (known != nullptr && known->activity != Activity::Idle)
    return;
  if (residentBytes == 0) {
    if (known != nullptr) {
      counters_.add(Counter::BlocksStolen);
      record(TraceEvent::Kind::Eviction, block, known->dirty, known->bytes);
      replacement_.remove(block);
      flush(block);
    }
    return;
  }
  if (const size_t before = known != nullptr ? known->bytes : 0;
      residentBytes > before && !predatesProgram)
    record(TraceEvent::Kind::Fault, block, false, residentBytes - before);
  if (known == nullptr) {
    const bool borrowed = predatesProgram && kernelEnforces_ && residentBytes == bytesOf(block);
    replacement_.admit(block, borrowed ? Standing::Borrowed : Standing::Held);
    if (!predatesProgram) {
      lastUnhinted_ = now_;
      counters_.add(Counter::BlocksFaulted);
    }
    if (discardable_.bytesIn(block) > 0 && !hasDropsDue(blockSize_.addresses(block)))
      unflushed_.insert(block);
  }
  ledger_.update(block, [&](Ledger::Entry &entry) {
    entry.bytes = residentBytes;
    entry.isPartial = residentBytes < bytesOf(block);
    // The kernel has taken some, and there is no telling which.
    if (residentBytes < entry.requestedPages.count() * PageBytes / 2)
      entry.requestedPages = entry.spentPages = {};
  });
}

void Scheduler::noteUse(Block block) {
  const Ledger::Entry *known = ledger_.find(block);
  if (known == nullptr)
    return;
  const bool wasHinted = known->useWasHinted;
  if (wasHinted)
    ledger_.update(block, [](Ledger::Entry &entry) { entry.useWasHinted = false; });
  // A fetch maps its block too, and sweeps report for themselves.
  if (!mayWatch(block))
    return;
  counters_.add(Counter::ReferencesSampled);
  // A sample can come after the sweep has passed, and would then look like a second use.
  if (!wasHinted)
    record(TraceEvent::Kind::Reference, block, false, 0, TraceEvent::Sampled);
  if (known->standing == Standing::Held)
    governor_.used(block, false);
}

bool Scheduler::mayWatch(Block block) const {
  const Ledger::Entry *entry = ledger_.find(block);
  return entry != nullptr && entry->activity == Activity::Idle && !streams_.protects(block);
}

Scheduler::Area *Scheduler::areaOf(Block block) {
  auto *entry = areas_.find(blockSize_.addresses(block));
  return entry == nullptr ? nullptr : &entry->value;
}

} // namespace pagehint
