// Fetching and evicting parts of blocks. They are still accounted for block by block.
#include "scheduling/scheduler.h"

#include "hints/extent.h"

#include <utility>

namespace pagehint {
namespace {

using Activity = Ledger::Activity;
using Kind = Operation::Kind;

constexpr size_t MostWaitingRequests = 2048;
constexpr size_t RangesPerOperation = 8;

/// Each range that is evicted costs a write and a flush of every processor's page translations.
constexpr size_t SmallestTrimmedRun = 32 * KiB;
constexpr size_t SmallestTrim = 64 * KiB;
constexpr size_t MostTrimmedRuns = 8;
constexpr size_t MostTrimCandidates = 128;

} // namespace

void Scheduler::wishForPieces(const Request &request, Time now) {
  // The program has long since passed the oldest.
  if (pieces_.size() == MostWaitingRequests) {
    pieces_.pop_front();
    counters_.add(Counter::RequestsDropped);
  }
  pieces_.push_back({.pieces = request.pieces, .write = request.write, .tag = request.tag});
  lastPieces_ = now;
}

/// Returns the bytes that have to wait.
size_t Scheduler::servePieces() {
  bool lacksRoom = false;
  while (!pieces_.empty() && (fetches_ < MostFetches || openBatch() != nullptr) && !lacksRoom) {
    PieceWish &wish = pieces_.front();
    Pieces &pieces = wish.pieces;
    const AddressRange rest{alignDown(pieces.first + wish.doneBytes, PageBytes),
                            alignUp(pieces.first + pieces.bytes, PageBytes)};
    const Block block = blockSize_.blockOf(rest.begin);
    const AddressRange part = rest.intersect(blockSize_.addresses(block));
    lacksRoom = !claimPages(block, part, wish.write, wish.tag);
    if (!lacksRoom && areas_.sizeWithin(part) > 0)
      record(TraceEvent::Kind::Reference, block, wish.write);
    const auto *next = part.empty() || part.end >= rest.end ? nullptr : areas_.atOrAfter(part.end);
    if (!lacksRoom && next != nullptr && next->range.begin < rest.end) {
      wish.doneBytes = std::max(part.end, next->range.begin) - pieces.first;
    } else if (!lacksRoom) {
      markSpent(pieces);
      if (wish.write && pieces.spacing == 0)
        expectScatterAgain(block);
      wish.doneBytes = 0;
      pieces.first += pieces.spacing;
      if (--pieces.count == 0)
        pieces_.pop_front();
    }
  }
  return lacksRoom ? blockSize_.bytes() : 0;
}

/// Fetches what is absent of `pages`. Returns false if that has to wait.
bool Scheduler::claimPages(Block block, AddressRange pages, bool write, Tag tag) {
  auto *area = areas_.find(pages);
  // The pages are ordinary memory, but a thread may be waiting for the rest of their block.
  if (area == nullptr)
    return map_[block] != BlockMap::State::Absent ||
           claim({.block = block, .ahead = 1, .certain = false}, false, tag);
  // An array that fits is worth having whole, in huge pages.
  if (area->range.size() <= budgetBytes_ / 4) {
    if (map_[block] == BlockMap::State::Held)
      return true;
    map_.countFetchedPages(1);
    return claim({.block = block, .ahead = 1, .certain = false}, false, tag);
  }

  const Ledger::Entry *known = ledger_.find(block);
  if (known != nullptr && known->isLeaving())
    return false;
  const uintptr_t base = blockSize_.addresses(block).begin;
  const PageSet named = pagesOf(pages, base);
  PageSet wanted = known == nullptr || known->isPartial ? named : PageSet();
  if (known != nullptr)
    wanted &= ~known->requestedPages;
  const size_t newBytes = wanted.count() * PageBytes;
  if (newBytes > 0 && ledger_.chargedBytes() + newBytes > budgetBytes_)
    return false;

  const size_t wholeBytes = bytesOf(block);
  ledger_.update(block, [&](Ledger::Entry &entry) {
    entry.requestedPages |= wanted;
    entry.spentPages &= ~named;
    // Some of the new pages may have been counted already, having come in by a fault.
    const bool isWhole =
        newBytes == 0 ? !entry.isPartial : entry.requestedPages.count() * PageBytes >= wholeBytes;
    entry.bytes = std::min(entry.bytes + newBytes, wholeBytes);
    entry.isPartial = !isWhole;
    entry.dirty |= write && area->value.backing != Backing::ReadOnlyFile;
  });
  replacement_.hold(block);
  area->value.lastPieces = now_;
  if (newBytes > 0) {
    const std::vector<AddressRange> runs = runsOf(wanted, base);
    fetchPages(area->range.intersect({runs.front().begin, runs.back().end}), area->value, write);
    record(TraceEvent::Kind::Fetch, block, write, newBytes, tag);
    counters_.add(Counter::PagesFetched, wanted.count());
    map_.countFetchedPages(wanted.count());
  } else if (write && area->range.size() > budgetBytes_ &&
             now_ - area->value.lastPageFetch > SmallPagesLifetime / 2) {
    // Even a request that fetches nothing must keep faults from reading huge pages.
    fetchPages(area->range.intersect({pages.begin, pages.begin + PageBytes}), area->value, false);
  }
  return true;
}

/// The last operation of this turn, if it fetches pages and has room for more.
Operation *Scheduler::openBatch() {
  Operation *last = started_.empty() ? nullptr : &started_.back();
  return last != nullptr && last->fetchesPages() && last->pages.size() < RangesPerOperation
             ? last
             : nullptr;
}

void Scheduler::fetchPages(AddressRange pages, Area &area, bool write) {
  const Kind kind =
      write && area.backing == Backing::Scratch ? Kind::FetchPagesForWriting : Kind::FetchPages;
  area.lastPageFetch = now_;
  Operation *batch = openBatch();
  if (batch == nullptr || (batch->kind != kind && fetches_ < MostFetches)) {
    ++fetches_;
    batch = &started_.emplace_back(Operation{.kind = kind});
  }
  if (batch->kind != kind)
    batch->kind = Kind::FetchPages;
  batch->pages.push_back(pages);
}

/// Notes what the first of the pieces has left behind.
void Scheduler::markSpent(const Pieces &pieces) {
  const AddressRange used{alignDown(pieces.first, PageBytes),
                          alignUp(pieces.first + pieces.bytes, PageBytes)};
  const size_t bytes = alignUp(magnitude(pieces.passed), PageBytes);
  const AddressRange passed = pieces.passed > 0
                                  ? AddressRange{saturatingSub(used.begin, bytes), used.begin}
                                  : AddressRange{used.end, used.end + bytes};
  for (const Block block : ledger_.within(blockSize_.covering(passed))) {
    const AddressRange whole = blockSize_.addresses(block);
    ledger_.update(block, [&](Ledger::Entry &entry) {
      entry.spentPages |= entry.requestedPages & pagesOf(passed.intersect(whole), whole.begin);
    });
  }
}

/// Whether the block's array is now being fetched in pieces.
bool Scheduler::isInPieces(Block block) {
  const Area *area = areaOf(block);
  return area != nullptr && now_ - area->lastPieces <= SmallPagesLifetime;
}

/// Starts evicting the spent pages of the block that has most. Returns false if none has enough.
bool Scheduler::trim() {
  Block best = 0;
  PageSet spent;
  size_t candidates = 0;
  for (const auto &[position, block] : ledger_.held()) {
    if (++candidates > MostTrimCandidates)
      break;
    const Ledger::Entry &entry = *ledger_.find(block);
    const PageSet &pages = entry.spentPages;
    if (entry.activity == Activity::Idle && pages.count() > spent.count() &&
        !streams_.protects(block))
      std::tie(best, spent) = std::pair(block, pages);
  }

  const uintptr_t base = blockSize_.addresses(best).begin;
  std::vector<AddressRange> runs = runsOf(spent, base);
  std::erase_if(runs, [](AddressRange run) { return run.size() < SmallestTrimmedRun; });
  std::ranges::sort(runs, std::greater(), &AddressRange::size);
  runs.resize(std::min(runs.size(), MostTrimmedRuns));
  PageSet trimmed;
  for (const AddressRange &run : runs)
    trimmed |= pagesOf(run, base);
  if (trimmed.count() * PageBytes < SmallestTrim)
    return false;

  ledger_.update(best, [&](Ledger::Entry &entry) {
    entry.requestedPages &= ~trimmed;
    entry.spentPages &= ~trimmed;
    entry.trimmedBytes = std::min(trimmed.count() * PageBytes, entry.bytes);
    entry.isPartial = true;
  });
  start(Kind::EvictPages, best);
  started_.back().pages = std::move(runs);
  return true;
}

/// One small page keeps the kernel from reading a block as a huge one, and filling in the rest
/// with small ones costs several times as much as starting afresh.
bool Scheduler::isLeftOverFromPieces(Block block, const Ledger::Entry &entry) {
  return entry.isPartial && entry.activity == Activity::Idle && wantsHugePage(block, entry);
}

/// Whether the block has small pages, which its array has no more use for.
bool Scheduler::wantsHugePage(Block block, const Ledger::Entry &entry) {
  return entry.requestedPages.any() && blockSize_.bytes() == HugePageBytes &&
         areaOf(block)->backing == Backing::Scratch && !isInPieces(block);
}

/// Whether keeping a block that a sweep releases would cost more than reading it again.
bool Scheduler::isSpoiledByPieces(Block block) {
  Block &notToKeep = areaOf(block)->blocksNotToKeep;
  notToKeep = std::max<Block>(notToKeep, 0) - 1;
  return notToKeep >= 0 || wantsHugePage(block, *ledger_.find(block));
}

/// Scatters and sweeps of one array tend to alternate, and each scatter has to wait while the
/// blocks that the sweep kept are written whole and evicted.
void Scheduler::expectScatterAgain(Block block) {
  auto *area = areas_.find(blockSize_.addresses(block));
  if (area != nullptr && area->range.size() > budgetBytes_)
    area->value.blocksNotToKeep = blockSize_.covering(area->range).size();
}

/// The sweep that has met one left-over block would otherwise wait for each of the others in turn.
void Scheduler::doomLeftOversBeside(Block block) {
  const AddressRange array = areas_.find(blockSize_.addresses(block))->range;
  for (const Block other : ledger_.within(blockSize_.covering(array)))
    if (const Ledger::Entry &entry = *ledger_.find(other);
        entry.standing == Ledger::Standing::Held && isLeftOverFromPieces(other, entry))
      replacement_.admit(other, Ledger::Standing::Doomed);
}

} // namespace pagehint
