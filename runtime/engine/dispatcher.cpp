#include "engine/dispatcher.h"

#include "support/assert.h"

namespace pagehint {
namespace {

using Kind = Operation::Kind;

BlockIo ioOf(Kind kind) {
  if (kind == Kind::Evict)
    return BlockIo::Evicting;
  if (kind == Kind::Discard)
    return BlockIo::Discarding;
  if (kind == Kind::EvictPages)
    return BlockIo::EvictingPages;
  return kind == Kind::WriteBack ? BlockIo::WritingBack : BlockIo::Fetching;
}

} // namespace

Operation &Dispatcher::start(Kind kind, Block block) {
  const BlockIo io = ioOf(kind);
  PAGEHINT_ASSERT(io == BlockIo::Fetching ? canFetch() : canWrite());
  const BlockTable::Entry &entry = model_.blocks.at(block);
  if (kind == Kind::Evict || kind == Kind::EvictPages)
    model_.record(TraceEvent::Kind::Eviction, block, entry.isDirty,
                  kind == Kind::Evict ? entry.bytes : entry.outgoingBytes);
  model_.blocks.setIo(block, io);
  ++(io == BlockIo::Fetching ? fetches_ : writes_);
  return started_.emplace_back(Operation{.kind = kind, .block = block});
}

bool Dispatcher::hasOpenBatch() const {
  return !started_.empty() && started_.back().fetchesPages() &&
         started_.back().pages.size() < tuning.rangesPerFetch;
}

void Dispatcher::fetchPages(AddressRange pages, bool forWriting, bool isPredicted) {
  const Kind kind = forWriting ? Kind::FetchPagesForWriting : Kind::FetchPages;
  if (!hasOpenBatch() || (started_.back().kind != kind && canFetch())) {
    ++fetches_;
    started_.push_back({.kind = kind});
  }
  Operation &batch = started_.back();
  if (batch.kind != kind)
    batch.kind = Kind::FetchPages;
  batch.isPredicted |= isPredicted;
  batch.pages.push_back(pages);
  countPageFetch(pages, 1);
}

void Dispatcher::countPageFetch(AddressRange pages, int change) {
  // Its region may have been removed meanwhile.
  if (const Block block = model_.blockSize.blockOf(pages.begin);
      model_.blocks.find(block) != nullptr)
    model_.blocks.update(block, [&](BlockTable::Contents &contents) {
      contents.pageFetches = std::max(contents.pageFetches + change, 0);
    });
}

void Dispatcher::discard(AddressRange pages) {
  ++writes_;
  started_.push_back({.kind = Kind::Discard, .discards = {pages}});
}

bool Dispatcher::complete(const Operation &operation, Duration took) {
  const Kind kind = operation.kind;
  size_t &inFlight = ioOf(kind) == BlockIo::Fetching ? fetches_ : writes_;
  PAGEHINT_ASSERT(inFlight > 0);
  // While reads are slow, a fetch for writing often finds zeros instead, and says nothing.
  if (kind == Kind::Fetch || (kind == Kind::FetchForWriting && !model_.readsAreSlow())) {
    const auto sharers = static_cast<Duration::rep>(inFlight);
    const auto blocks = static_cast<Duration::rep>(HugePageBytes / model_.blockSize.bytes());
    model_.timePerRead += (took * blocks / sharers - model_.timePerRead) / 32;
  }
  --inFlight;
  if (operation.fetchesPages())
    for (const AddressRange &pages : operation.pages)
      countPageFetch(pages, -1);
  if (operation.fetchesPages() || kind == Kind::Discard)
    return false;
  if (operation.fetchesBlock())
    model_.counters.add(Counter::BlocksFetched);
  else if (kind == Kind::Evict || kind == Kind::WriteBack)
    model_.counters.add(kind == Kind::Evict ? Counter::BlocksEvicted
                                            : Counter::BlocksWrittenBehind);

  const BlockTable::Entry *entry = model_.blocks.find(operation.block);
  if (entry == nullptr || entry->io != ioOf(kind))
    return false; // Its region was removed meanwhile.
  if (kind != Kind::Evict)
    model_.blocks.setIo(operation.block, BlockIo::Idle);
  return kind == Kind::Evict;
}

} // namespace pagehint
