// Fetching parts of blocks. They are still accounted for, and evicted, block by block.
#include "scheduling/scheduler.h"

#include <utility>

namespace pagehint {
namespace {

using Activity = Ledger::Activity;

constexpr size_t MostWaitingRequests = 2048;
constexpr size_t RangesPerOperation = 8;

} // namespace

void Scheduler::wishForPieces(const Request &request, Time now) {
  // The program has long since passed the oldest.
  if (pieces_.size() == MostWaitingRequests) {
    pieces_.pop_front();
    counters_.add(Counter::RequestsDropped);
  }
  pieces_.push_back({.pieces = request.pieces, .write = request.write});
  lastPieces_ = now;
}

/// Returns the bytes that have to wait.
size_t Scheduler::servePieces() {
  std::vector<AddressRange> batch;
  const auto startBatch = [&] {
    ++fetches_;
    started_.push_back({.kind = Operation::Kind::FetchPages, .pages = std::exchange(batch, {})});
  };

  bool lacksRoom = false;
  while (!pieces_.empty() && fetches_ < MostFetches && !lacksRoom) {
    PieceWish &wish = pieces_.front();
    Pieces &pieces = wish.pieces;
    const AddressRange rest{alignDown(pieces.first + wish.doneBytes, PageBytes),
                            alignUp(pieces.first + pieces.bytes, PageBytes)};
    const Block block = blockSize_.blockOf(rest.begin);
    const AddressRange part = rest.intersect(blockSize_.addresses(block));
    lacksRoom = !claimPages(block, part, wish.write, batch);
    if (!lacksRoom && !part.empty() && part.end < rest.end) {
      wish.doneBytes = part.end - pieces.first;
    } else if (!lacksRoom) {
      wish.doneBytes = 0;
      pieces.first += pieces.spacing;
      if (--pieces.count == 0)
        pieces_.pop_front();
    }
    if (batch.size() == RangesPerOperation)
      startBatch();
  }
  if (!batch.empty())
    startBatch();
  return lacksRoom ? blockSize_.bytes() : 0;
}

/// Adds what is absent of `pages` to the batch. Returns false if that has to wait.
bool Scheduler::claimPages(Block block, AddressRange pages, bool write,
                           std::vector<AddressRange> &batch) {
  const auto *area = areas_.find(pages);
  if (area == nullptr)
    return true;
  // An array that fits is worth having whole, in huge pages.
  if (area->range.size() <= budgetBytes_ / 4) {
    if (map_[block] == BlockMap::State::Held)
      return true;
    map_.countFetchedPages(1);
    return claim({.block = block, .ahead = 1, .certain = false}, false);
  }

  const Ledger::Entry *known = ledger_.find(block);
  if (known != nullptr && known->activity == Activity::Evicting)
    return false;
  Ledger::Pages wanted;
  const uintptr_t base = blockSize_.addresses(block).begin;
  if (known == nullptr || known->isPartial)
    for (uintptr_t page = pages.begin; page < pages.end; page += PageBytes)
      wanted.set((page - base) / PageBytes);
  if (known != nullptr)
    wanted &= ~known->requestedPages;
  const size_t newBytes = wanted.count() * PageBytes;
  if (newBytes > 0 && ledger_.chargedBytes() + newBytes > budgetBytes_)
    return false;

  const size_t wholeBytes = bytesOf(block);
  ledger_.update(block, [&](Ledger::Entry &entry) {
    entry.requestedPages |= wanted;
    // Some of the new pages may have been counted already, having come in by a fault.
    const bool isWhole =
        newBytes == 0 ? !entry.isPartial : entry.requestedPages.count() * PageBytes >= wholeBytes;
    entry.bytes = std::min(entry.bytes + newBytes, wholeBytes);
    entry.isPartial = !isWhole;
    entry.dirty |= write && area->value.backing != Backing::ReadOnlyFile;
  });
  replacement_.hold(block);
  // Even a request that fetches nothing keeps faults from reading huge pages.
  if (newBytes > 0 || (write && area->range.size() > budgetBytes_))
    batch.push_back(pages.intersect(area->range));
  if (newBytes > 0) {
    counters_.add(Counter::PagesFetched, wanted.count());
    map_.countFetchedPages(wanted.count());
  }
  return true;
}

} // namespace pagehint
