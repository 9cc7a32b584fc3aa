// What the scheduler does: fetching ahead, making room and writing behind.
#include "scheduling/scheduler.h"

#include <utility>

namespace pagehint {
namespace {

using Activity = Ledger::Activity;
using Kind = Operation::Kind;

/// A request waits about this long before the scheduler sees it.
constexpr Duration ReactionTime = std::chrono::microseconds(500);

/// For this long after a request for blocks, they are taken to be in use.
constexpr Duration WishLifetime = std::chrono::milliseconds(100);
/// For this long after a request for pieces, more are expected.
constexpr Duration PiecesLifetime = std::chrono::milliseconds(100);

Activity activityOf(Kind kind) {
  if (kind == Kind::Evict)
    return Activity::Evicting;
  if (kind == Kind::Discard)
    return Activity::Dropping;
  if (kind == Kind::EvictPages)
    return Activity::Trimming;
  return kind == Kind::Clean ? Activity::Cleaning : Activity::Fetching;
}

} // namespace

Scheduler::Scheduler(Mode mode, BlockSize blockSize, BlockMap &map, Counters &counters,
                     Discarding discarding)
    : mode_(mode), discarding_(mode == Mode::Off ? Discarding::Off : discarding),
      blockSize_(blockSize), map_(map), counters_(counters), ledger_(map),
      governor_(blockSize, ledger_, counters, journal_),
      replacement_(ledger_, streams_, governor_, counters) {}

std::vector<Operation> Scheduler::schedule(Time now) {
  now_ = now;
  streams_.restIdle(now);
  serveDrops();
  const size_t aheadBytes = serveStreams();
  size_t wantedBytes = serveWishes();
  wantedBytes += servePieces();
  if (lastPieces_ && now - *lastPieces_ < PiecesLifetime)
    headroomBytes_ = budgetBytes_ / 16;
  makeRoom(wantedBytes, aheadBytes);
  writeBehind();
  peakResidentBytes_ = std::max(peakResidentBytes_, ledger_.chargedBytes());
  peakDirtyBytes_ = std::max(peakDirtyBytes_, ledger_.dirtyBytes());
  return std::exchange(started_, {});
}

/// Claims blocks for every stream, the soonest needed first. Returns the bytes that have to wait.
size_t Scheduler::serveStreams() {
  struct Claimant {
    Stream *stream;
    Block distance;
    Stream::Need need;
  };

  const std::vector<Stream *> &live = streams_.live();
  const Block mostAhead = mostDistance(std::max<Block>(std::ssize(live), 1));
  std::vector<Claimant> claimants;
  size_t aheadBytes = 0;
  for (Stream *stream : live) {
    const Block distance = stream->distance(fetchLatency_ + ReactionTime, mostAhead);
    aheadBytes += distance * blockSize_.bytes();
    if (const std::optional<Stream::Need> need = stream->nextNeed(distance))
      claimants.push_back({stream, distance, *need});
  }
  headroomBytes_ = std::min(aheadBytes / 4, budgetBytes_ / 16);

  size_t wantedBytes = 0;
  while (!claimants.empty()) {
    const auto soonest =
        std::ranges::min_element(claimants, {}, [](const Claimant &one) { return one.need.ahead; });
    Stream &stream = *soonest->stream;
    std::optional<Stream::Need> next;
    if (claim(soonest->need, stream.writes(), stream.tag())) {
      stream.claimed();
      next = stream.nextNeed(soonest->distance);
    } else {
      const auto waiting = static_cast<size_t>(stream.unclaimed(soonest->distance));
      wantedBytes += std::min(waiting, MostFetches) * blockSize_.bytes();
    }
    if (next)
      soonest->need = *next;
    else
      claimants.erase(soonest);
  }
  return std::min(wantedBytes, MostFetches * blockSize_.bytes());
}

Block Scheduler::mostDistance(Block streams) const {
  constexpr Block LeastUsefulDistance = 3;
  const Block affordable = std::max<Block>(budgetBlocks() / 2 / streams, 1);
  if (!replacement_.keepsAnyForReuse())
    return affordable;
  // Each block of look-ahead displaces one that the next sweep then has to read again.
  const auto unavoidable =
      static_cast<Block>(saturatingSub(dataBytes(), budgetBytes_) / blockSize_.bytes());
  return std::min(affordable, std::max(unavoidable / 12 / streams, LeastUsefulDistance));
}

size_t Scheduler::serveWishes() {
  for (; !wishes_.empty(); wishes_.pop_front()) {
    Wish &wish = wishes_.front();
    lastWish_ = now_;
    while (!wish.blocks.empty()) {
      const Block block = wish.descending ? wish.blocks.end - 1 : wish.blocks.begin;
      if (!claim({.block = block, .ahead = 1, .certain = false}, wish.write, wish.tag))
        return std::min<size_t>(wish.blocks.size(), MostFetches) * blockSize_.bytes();
      record(TraceEvent::Kind::Reference, block, wish.write);
      if (wish.descending)
        --wish.blocks.end;
      else
        ++wish.blocks.begin;
    }
  }
  return 0;
}

/// Holds a block and starts any fetch that it needs. Returns false if that has to wait.
bool Scheduler::claim(const Stream::Need &need, bool write, Tag tag) {
  const Block block = need.block;
  const size_t bytes = block < 0 ? 0 : bytesOf(block);
  if (bytes == 0)
    return true;
  const Ledger::Entry *known = ledger_.find(block);
  const Ledger::Entry before = known != nullptr ? *known : Ledger::Entry{};
  if (before.isLeaving() || before.activity == Activity::Trimming ||
      hasDropsDue(blockSize_.addresses(block)))
    return false;
  if (isLeftOverFromPieces(block, before)) {
    if (before.standing != Ledger::Standing::Doomed)
      doomLeftOversBeside(block);
    if (writes_ < MostWrites)
      start(Kind::Evict, block);
    return false;
  }

  const bool isResident =
      (before.bytes >= bytes && !before.isPartial) || before.activity != Activity::Idle;
  if (!isResident) {
    // The program faults in a block that it has reached whatever is decided here, so it is kept
    // waiting only while an eviction is making room.
    const bool fits = ledger_.chargedBytes() + bytes - before.bytes <= budgetBytes_;
    if (!fits && need.ahead == 0)
      makeRoom(bytes);
    const bool mustWait = !fits && (need.ahead > 0 || writes_ > 0);
    if (mustWait || fetches_ >= MostFetches)
      return false;
  }

  // The kernel cannot reclaim dirty pages in a hurry, so a writer may not outrun the disk for long.
  const bool dirties = write && areaOf(block)->backing != Backing::ReadOnlyFile;
  if (dirties && !before.dirty && writes_ > 0 &&
      ledger_.dirtyBytes() + bytes > budgetBytes_ / 4 * 3)
    return false;

  ledger_.update(block, [&](Ledger::Entry &entry) {
    entry.bytes = bytes;
    entry.isPartial = false;
    entry.dirty |= dirties;
    entry.useWasHinted = true;
  });
  mirror_.use(block);
  if (replacement_.hold(block, !isResident))
    areaOf(block)->reused = true;

  const bool populateWritable = dirties && mayPopulateWritable(need);
  if (!isResident) {
    record(TraceEvent::Kind::Fetch, block, dirties, saturatingSub(bytes, before.bytes), tag);
    start(populateWritable ? Kind::FetchForWriting : Kind::Fetch, block);
    return true;
  }
  counters_.add(Counter::BlocksAlreadyResident);
  if (populateWritable && !before.dirty && before.activity == Activity::Idle && need.ahead > 0 &&
      fetches_ < MostFetches)
    start(Kind::MakeWritable, block);
  return true;
}

/// A write fault fills a file's holes and changes its time, which a user's file must not show for
/// a block that the program leaves alone.
bool Scheduler::mayPopulateWritable(const Stream::Need &need) {
  bool allowed = true;
  areas_.forEach(blockSize_.addresses(need.block), [&](AddressRange, const Area &area) {
    allowed &=
        isProgramsOwn(area.backing) || (area.backing == Backing::WritableFile && need.certain);
  });
  return allowed;
}

/// Blocks that nothing hints are noticed late, and only free memory absorbs them meanwhile. Passing
/// the runtime's own limit for a moment does less harm than having the kernel reclaim.
size_t Scheduler::headroomBytes() const {
  if (!evictsUnhinted())
    return headroomBytes_;
  if (!governor_.isActive())
    return budgetBytes_ / (kernelEnforces_ ? 4 : 16);
  // Sampling sees them soon enough that the budget's own reserve nearly always does.
  return kernelEnforces_ && !hasNeighbours_ ? headroomBytes_ : budgetBytes_ / 16;
}

/// `aheadBytes` more are wanted by sweeps, which can do without for a while.
void Scheduler::makeRoom(size_t neededBytes, size_t aheadBytes) {
  const size_t wantedBytes = neededBytes + aheadBytes;
  while (writes_ < MostWrites) {
    std::optional<Block> victim = replacement_.doomed();
    if (!victim) {
      const size_t staying = ledger_.chargedBytes() - ledger_.leavingBytes();
      const size_t headroom =
          std::min(headroomBytes(), saturatingSub(areas_.totalSize(), staying + wantedBytes));
      if (staying + wantedBytes + headroom <= budgetBytes_)
        return;
      if (preflush())
        continue;
      // Nothing releases what a gather has asked for. Evicting that while it is in use, only to
      // look further ahead, would have it read again at once.
      const bool onlyLooksAhead = staying + neededBytes <= budgetBytes_ &&
                                  now_ - lastWish_ < WishLifetime && !streams_.live().empty() &&
                                  mode_ != Mode::Prefetch;
      victim =
          replacement_.takeVictim((evictsUnhinted() || isShared_ || wantedBytes + headroom > 0) &&
                                  !(onlyLooksAhead && replacement_.holdsOnlyRecent()));
      // Parts of it are in use, so spent parts of any block are better to lose.
      if (victim && ledger_.find(*victim)->standing == Ledger::Standing::Held &&
          isInPieces(*victim) && trim())
        continue;
    }
    if (!victim)
      return;
    start(Kind::Evict, *victim);
  }
}

/// Blocks that stay resident are usually written again, so only the excess is cleaned. The kernel
/// would clean its own excess too, but blocks that are in use along with the rest.
void Scheduler::writeBehind() {
  while (!releasedDirty_.empty() && writes_ < MostWrites &&
         ledger_.dirtyBytes() > std::min(budgetBytes_ / 2, dirtyThreshold_)) {
    const Block block = releasedDirty_.back();
    releasedDirty_.pop_back();
    const Ledger::Entry *entry = ledger_.find(block);
    if (entry != nullptr && entry->dirty && entry->standing == Ledger::Standing::Queued &&
        entry->activity == Activity::Idle && !unflushed_.contains(block))
      start(Kind::Clean, block);
  }
  while (std::ssize(releasedDirty_) > budgetBlocks())
    releasedDirty_.pop_front();
}

void Scheduler::start(Kind kind, Block block) {
  const Activity activity = activityOf(kind);
  const bool displaces = kind == Kind::Evict && ledger_.find(block)->dirty && isInPieces(block);
  if (const Ledger::Entry &entry = *ledger_.find(block);
      activity == Activity::Evicting || activity == Activity::Trimming)
    record(TraceEvent::Kind::Eviction, block, entry.dirty,
           kind == Kind::Evict ? entry.bytes : entry.trimmedBytes);
  if (displaces && displacements_++ == 0)
    map_.toggleDisplacing();
  ledger_.update(block, [&](Ledger::Entry &entry) {
    entry.activity = activity;
    entry.dirty &= activity == Activity::Fetching || activity == Activity::Trimming;
  });
  ++(activity == Activity::Fetching ? fetches_ : writes_);
  started_.push_back({.kind = kind, .block = block, .displaces = displaces});
  if (kind != Kind::Evict)
    return;
  mirror_.cool(block);
  started_.back().discards = takeDiscards(block);
  for (const AddressRange &pages : started_.back().discards)
    counters_.add(Counter::PagesDiscarded, pages.size() / PageBytes);
}

void Scheduler::completed(const Operation &operation, Duration took) {
  const Activity activity = activityOf(operation.kind);
  --(activity == Activity::Fetching ? fetches_ : writes_);
  if (operation.displaces && --displacements_ == 0)
    map_.toggleDisplacing();
  if (operation.kind == Kind::Discard)
    completeDrop(operation.discards.front());
  if (operation.fetchesPages() || operation.kind == Kind::Discard)
    return;
  if (operation.kind == Kind::Fetch || operation.kind == Kind::FetchForWriting) {
    counters_.add(Counter::BlocksFetched);
    fetchLatency_ += (took - fetchLatency_) / 8;
  } else if (activity == Activity::Evicting || activity == Activity::Cleaning) {
    counters_.add(operation.kind == Kind::Evict ? Counter::BlocksEvicted
                                                : Counter::BlocksWrittenBehind);
  }

  const Ledger::Entry *entry = ledger_.find(operation.block);
  if (entry == nullptr || entry->activity != activity)
    return; // Its region was removed meanwhile.
  if (activity == Activity::Evicting)
    replacement_.remove(operation.block);
  else
    ledger_.update(operation.block, [](Ledger::Entry &done) {
      done.activity = Activity::Idle;
      done.bytes = saturatingSub(done.bytes, std::exchange(done.trimmedBytes, 0));
    });
}

} // namespace pagehint
