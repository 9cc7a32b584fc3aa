#include "model/block_table.h"

#include "model/tuning.h"
#include "support/assert.h"

namespace pagehint {
namespace {

using Entry = BlockTable::Entry;

/// A block that is leaving cannot be used or released again: it must go, and be fetched anew.
bool isLegal(const Entry &entry, BlockState next) {
  switch (next) {
  case BlockState::New:
    return false;
  case BlockState::Foreign:
    return entry.state == BlockState::New;
  case BlockState::Active:
    return entry.state != BlockState::Foreign && !entry.isLeaving();
  case BlockState::Released:
    return entry.state != BlockState::New && !entry.isLeaving();
  case BlockState::Victim:
    return entry.state != BlockState::New;
  }
  return false;
}

/// One operation runs on a block at a time, and only those that leave it resident end in Idle.
bool isLegal(const Entry &entry, BlockIo next) {
  return entry.state != BlockState::New && !entry.isLeaving() &&
         entry.isIdle() == (next != BlockIo::Idle);
}

size_t charged(const Entry &entry) {
  if (entry.state == BlockState::Foreign)
    return 0;
  return entry.isPartial ? std::max(entry.bytes, tuning.leastPartialCharge) : entry.bytes;
}

size_t leaving(const Entry &entry) {
  return entry.isLeaving() ? charged(entry) : entry.outgoingBytes;
}

size_t dirty(const Entry &entry) { return entry.isDirty ? charged(entry) : 0; }

BlockMap::State publishedState(const Entry &entry) {
  if (entry.isLeaving())
    return BlockMap::State::Absent;
  if (entry.isPartial)
    return BlockMap::State::Partial;
  const bool released = entry.state == BlockState::Released || entry.state == BlockState::Victim;
  return released ? BlockMap::State::Released : BlockMap::State::Active;
}

} // namespace

const Entry *BlockTable::find(Block block) const {
  const auto position = entries_.find(block);
  return position == entries_.end() ? nullptr : &position->second;
}

std::vector<Block> BlockTable::within(BlockRange blocks) const {
  std::vector<Block> found;
  for (auto position = entries_.lower_bound(blocks.begin);
       position != entries_.end() && position->first < blocks.end; ++position)
    found.push_back(position->first);
  return found;
}

void BlockTable::setState(Block block, BlockState state, Tick now) {
  modify(block, [&](Entry &entry) {
    PAGEHINT_ASSERT(isLegal(entry, state));
    entry.state = state;
    entry.since = now;
    entry.order = ++lastOrder_;
  });
}

void BlockTable::setIo(Block block, BlockIo io) {
  modify(block, [&](Entry &entry) {
    PAGEHINT_ASSERT(isLegal(entry, io));
    entry.io = io;
    // Dirty data counts as written from the moment that its write starts.
    entry.isDirty &= io != BlockIo::WritingBack && !entry.isLeaving();
    if (entry.isIdle())
      entry.bytes = saturatingSub(entry.bytes, std::exchange(entry.outgoingBytes, 0));
  });
}

void BlockTable::erase(Block block) {
  if (const auto node = entries_.extract(block)) {
    unlink(node.mapped());
    map_.set(block, BlockMap::State::Absent);
  }
}

void BlockTable::link(Block block, const Entry &entry) {
  chargedBytes_ += charged(entry);
  leavingBytes_ += leaving(entry);
  dirtyBytes_ += dirty(entry);
  if (List *list = listOf(entry); list != nullptr && spareNode_) {
    std::tie(spareNode_.key(), spareNode_.mapped()) = std::pair(entry.order, block);
    list->insert(list->end(), std::move(spareNode_));
  } else if (list != nullptr) {
    list->emplace(entry.order, block);
  }
  map_.set(block, publishedState(entry));
}

void BlockTable::unlink(const Entry &entry) {
  PAGEHINT_ASSERT(chargedBytes_ >= charged(entry) && dirtyBytes_ >= dirty(entry));
  chargedBytes_ -= charged(entry);
  leavingBytes_ -= leaving(entry);
  dirtyBytes_ -= dirty(entry);
  if (List *list = listOf(entry))
    spareNode_ = list->extract(entry.order);
}

BlockTable::List *BlockTable::listOf(const Entry &entry) {
  if (entry.isLeaving())
    return nullptr;
  if (entry.state == BlockState::Active)
    return &active_;
  return entry.state == BlockState::Victim ? &victims_ : nullptr;
}

} // namespace pagehint
