#include "engine/piece_prefetcher.h"

namespace pagehint {

void PiecePrefetcher::add(const Request &request) {
  if (pending_.size() == tuning.mostPendingPieces) {
    pending_.pop_front();
    model_.counters.add(Counter::RequestsDropped);
  }
  pending_.push_back({request});
}

size_t PiecePrefetcher::run() {
  while (!pending_.empty() && dispatcher_.canFetchPages()) {
    Pending &request = pending_.front();
    Pieces &pieces = request.pieces;
    const AddressRange rest{alignDown(pieces.first + request.doneBytes, PageBytes),
                            alignUp(pieces.first + pieces.bytes, PageBytes)};
    const Block block = model_.blockSize.blockOf(rest.begin);
    const AddressRange part = rest.intersect(model_.blockSize.addresses(block));
    const bool isWhole = !request.isPredicted() && pieces.bytes > model_.blockSize.bytes() &&
                         model_.blockSize.bytes() == HugePageBytes;
    if (!(isWhole ? blocks_.claim({block}, request.write, request.tag)
                  : claim(block, part, request.write, request.tag)))
      return model_.blockSize.bytes();
    if (model_.regions.find(part) != nullptr && !request.isPredicted())
      model_.record(TraceEvent::Kind::Reference, block, request.write);

    const auto *next =
        part.empty() || part.end >= rest.end ? nullptr : model_.regions.atOrAfter(part.end);
    if (next != nullptr && next->range.begin < rest.end) {
      request.doneBytes = std::max(part.end, next->range.begin) - pieces.first;
      continue;
    }
    markSpent(pieces);
    request.doneBytes = 0;
    pieces.first += pieces.spacing;
    if (--pieces.count == 0)
      pending_.pop_front();
  }
  return 0;
}

/// Fetches what is absent of `pages`. Returns false if that has to wait.
bool PiecePrefetcher::claim(Block block, AddressRange pages, bool write, Tag tag) {
  RegionTable::Entry *region = model_.regions.find(pages);
  const bool isPredicted = tag == PredictionTag;
  if (isPredicted && (region == nullptr || !region->value.use.wantsPages()))
    return true;
  // The pages are ordinary memory, but a thread may be waiting for the rest of their block.
  if (region == nullptr)
    return model_.map[block] != BlockMap::State::Absent || blocks_.claim({block}, false, tag);
  if (!isPredicted && fitsWhole(region->range)) {
    if (model_.map[block] == BlockMap::State::Active)
      return true;
    model_.map.countFetchedPages(1);
    return blocks_.claim({block}, false, tag);
  }

  const BlockTable::Entry *known = model_.blocks.find(block);
  if (known != nullptr && known->isLeaving())
    return false;
  const uintptr_t base = model_.blockSize.addresses(block).begin;
  const PageSet named = pagesOf(pages, base);
  PageSet wanted = known == nullptr || known->isPartial ? named : PageSet();
  if (known != nullptr)
    wanted &= ~known->requestedPages;
  const size_t newBytes = wanted.count() * PageBytes;
  if (newBytes > 0 && model_.blocks.chargedBytes() + newBytes > model_.budget.bytes)
    return false;

  const size_t wholeBytes = model_.bytesOf(block);
  model_.blocks.update(block, [&](BlockTable::Contents &contents) {
    contents.requestedPages |= wanted;
    contents.spentPages &= ~named;
    contents.useWasHinted = !isPredicted;
    // Some of the new pages may have been counted already, having come in by a fault.
    if (newBytes > 0)
      contents.isPartial = contents.requestedPages.count() * PageBytes < wholeBytes;
    contents.bytes = std::min(contents.bytes + newBytes, wholeBytes);
    contents.isDirty |= write && region->value.backing != Backing::ReadOnlyFile;
  });
  replacement_.activate(block);
  region->value.lastPieceRequest = model_.now;
  if (newBytes > 0) {
    const std::vector<AddressRange> runs = runsOf(wanted, base);
    if (!isPredicted)
      granularity_.notePageFetch(*region);
    dispatcher_.fetchPages(region->range.intersect({runs.front().begin, runs.back().end}),
                           write && region->value.backing == Backing::Scratch, isPredicted);
    model_.recordFetch(block, write, newBytes, tag);
    model_.counters.add(Counter::PagesFetched, wanted.count());
    model_.map.countFetchedPages(wanted.count());
  }
  return true;
}

/// Arrays are worth having whole, in huge pages, if all that are being asked for in pieces fit.
bool PiecePrefetcher::fitsWhole(AddressRange array) {
  const size_t room = tuning.wholeArrays.of(model_.budget.bytes);
  if (array.size() > room)
    return false;
  std::erase_if(wholeArrays_, [&](const WholeArray &other) {
    return other.range == array || model_.now - other.lastRequest > tuning.requestLifetime;
  });
  size_t bytes = array.size();
  for (const WholeArray &other : wholeArrays_)
    bytes += other.range.size();
  if (bytes <= room)
    wholeArrays_.push_back({array, model_.now});
  return bytes <= room;
}

/// Notes what the first of the pieces has left behind.
void PiecePrefetcher::markSpent(const Pieces &pieces) {
  const AddressRange used{alignDown(pieces.first, PageBytes),
                          alignUp(pieces.first + pieces.bytes, PageBytes)};
  const size_t bytes = alignUp(magnitude(pieces.passed), PageBytes);
  const AddressRange passed = pieces.passed > 0
                                  ? AddressRange{saturatingSub(used.begin, bytes), used.begin}
                                  : AddressRange{used.end, used.end + bytes};
  for (const Block block : model_.blocks.within(model_.blockSize.covering(passed))) {
    const AddressRange whole = model_.blockSize.addresses(block);
    model_.blocks.update(block, [&](BlockTable::Contents &contents) {
      contents.spentPages |=
          contents.requestedPages & pagesOf(passed.intersect(whole), whole.begin);
    });
  }
}

} // namespace pagehint
