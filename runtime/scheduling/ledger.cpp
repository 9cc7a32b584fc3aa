#include "scheduling/ledger.h"

namespace pagehint {
namespace {

using Standing = Ledger::Standing;

size_t charged(const Ledger::Entry &entry) {
  // The least charge keeps this record itself under 1% of the budget.
  constexpr size_t LeastPartialBytes = 32 * KiB;
  if (entry.standing == Standing::Borrowed)
    return 0;
  return entry.isPartial ? std::max(entry.bytes, LeastPartialBytes) : entry.bytes;
}

size_t leaving(const Ledger::Entry &entry) {
  return entry.isLeaving() ? charged(entry) : entry.trimmedBytes;
}

size_t dirty(const Ledger::Entry &entry) { return entry.dirty ? charged(entry) : 0; }

BlockMap::State stateOf(const Ledger::Entry &entry) {
  if (entry.isLeaving())
    return BlockMap::State::Absent;
  if (entry.isPartial)
    return BlockMap::State::Partial;
  const bool released = entry.standing == Standing::Queued || entry.standing == Standing::Doomed;
  return released ? BlockMap::State::Released : BlockMap::State::Held;
}

} // namespace

const Ledger::Entry *Ledger::find(Block block) const {
  const auto position = entries_.find(block);
  return position == entries_.end() ? nullptr : &position->second;
}

void Ledger::setStanding(Block block, Standing standing, Tick now) {
  update(block, [&](Entry &entry) {
    entry.standing = standing;
    entry.since = now;
    entry.order = ++lastOrder_;
  });
}

void Ledger::erase(Block block) {
  const auto position = entries_.find(block);
  if (position == entries_.end())
    return;
  withdraw(position->second);
  entries_.erase(position);
  map_.set(block, BlockMap::State::Absent);
}

std::vector<Block> Ledger::within(BlockRange blocks) const {
  std::vector<Block> found;
  for (auto position = entries_.lower_bound(blocks.begin);
       position != entries_.end() && position->first < blocks.end; ++position)
    found.push_back(position->first);
  return found;
}

void Ledger::deposit(Block block, const Entry &entry) {
  chargedBytes_ += charged(entry);
  leavingBytes_ += leaving(entry);
  dirtyBytes_ += dirty(entry);
  if (Order *order = orderOf(entry))
    order->emplace(entry.order, block);
  map_.set(block, stateOf(entry));
}

void Ledger::withdraw(const Entry &entry) {
  chargedBytes_ -= charged(entry);
  leavingBytes_ -= leaving(entry);
  dirtyBytes_ -= dirty(entry);
  if (Order *order = orderOf(entry))
    order->erase(entry.order);
}

Ledger::Order *Ledger::orderOf(const Entry &entry) {
  if (entry.isLeaving())
    return nullptr;
  if (entry.standing == Standing::Held)
    return &held_;
  return entry.standing == Standing::Doomed ? &doomed_ : nullptr;
}

} // namespace pagehint
