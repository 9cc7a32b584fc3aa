// Making, resizing and freeing large allocations.
//
// An allocation on scratch starts in a page of ordinary memory, and continues in a mapping of the
// scratch file on a huge-page boundary. The page holds the size word, and lets arrays start at
// different cache sets without costing each an extra huge page.
#include "memory/large_heap.h"

#include "memory/libc_allocator.h"
#include "os/virtual_memory.h"

#include <cerrno>

namespace pagehint {
namespace {

constexpr size_t CacheLineBytes = 64;

AddressRange withLeadIn(AddressRange span) { return {span.begin - os::pageBytes(), span.end}; }

} // namespace

AddressRange LargeHeap::spanOf(const std::vector<Piece> &pieces) {
  return {pieces.front().addresses().begin, pieces.back().addresses().end};
}

void LargeHeap::adopt(void *pointer, size_t bytes) {
  allocations_[addressOf(pointer)] = {.bytes = bytes, .pieces = {}};
  ordinaryBytes_ += bytes;
}

Result<void *> LargeHeap::allocateOnScratch(size_t bytes, size_t alignment) {
  std::vector<Piece> pieces;
  const Result<AddressRange> span = mapGrown(pieces, bytes, alignment);
  if (!span)
    return span.error();

  // Successive arrays start seven lines apart, and leave room before them for the size.
  colour_ = (colour_ + 7 * CacheLineBytes) % (os::pageBytes() - 2 * CacheLineBytes);
  const uintptr_t address = span->begin - alignDown(colour_, alignment);
  const size_t usable = span->end - address;
  setChunkBytes(pointerTo(address), usable);
  announce(allocations_[address] = {usable, false, std::move(pieces)});
  counters_.add(Counter::ScratchAllocations);
  return pointerTo(address);
}

/// Maps `pieces` and one more, together at least `bytes`, at a new address. On success `pieces`
/// describes the new mapping; the old one is left as it is.
Result<AddressRange> LargeHeap::mapGrown(std::vector<Piece> &pieces, size_t bytes,
                                         size_t alignment) {
  const size_t total = alignUp(bytes, HugePageBytes);
  const std::optional<uintptr_t> start =
      os::reserveWithLeadIn(total, std::max(alignment, HugePageBytes));
  if (!start)
    return Error{"the address space is used up; raise its limit with ulimit -v"};
  const AddressRange span{*start, *start + total};

  std::vector<Piece> grown;
  grown.reserve(pieces.size() + 1);
  for (const Piece &piece : pieces)
    grown.push_back(piece.movedBy(span.begin - spanOf(pieces).begin));
  const Result<Piece> added =
      space_.reserve({grown.empty() ? span.begin : spanOf(grown).end, span.end});
  if (!added) {
    os::unmap(withLeadIn(span));
    return added.error();
  }
  grown.push_back(*added);
  if (!std::ranges::all_of(grown,
                           [](const Piece &piece) { return piece.map(piece.addresses()); })) {
    const Error error{"scratch cannot be mapped: " + os::describeError(errno)};
    os::unmap(withLeadIn(span));
    added->release();
    return error;
  }
  pieces = std::move(grown);
  return span;
}

void LargeHeap::deallocate(void *pointer) {
  const auto node = allocations_.extract(addressOf(pointer));
  if (node.empty() || node.mapped().pieces.empty()) {
    ordinaryBytes_ -= node.empty() ? 0 : node.mapped().bytes;
    if (node.empty() || node.mapped().isLibcChunk)
      __libc_free(pointer);
    else
      os::unmap(
          withLeadIn({alignUp(node.key(), os::pageBytes()), node.key() + node.mapped().bytes}));
    return;
  }

  const Allocation &allocation = node.mapped();
  if (allocation.isLibcChunk) {
    const AddressRange span = spanOf(allocation.pieces);
    registry_.remove(span);
    // The C library must get back the kind of memory that it gave out, or else nothing.
    if (!os::replaceWithOrdinary(span))
      return;
    __libc_free(pointer);
  } else {
    unmapOwn(allocation);
  }
  for (const Piece &piece : allocation.pieces)
    piece.release();
}

std::optional<size_t> LargeHeap::ordinarySize(void *pointer) const {
  const auto found = allocations_.find(addressOf(pointer));
  if (found == allocations_.end() || !found->second.pieces.empty() || !found->second.isLibcChunk)
    return std::nullopt;
  return found->second.bytes;
}

void LargeHeap::forget(void *pointer) {
  ordinaryBytes_ -= allocations_.extract(addressOf(pointer)).mapped().bytes;
}

std::optional<size_t> LargeHeap::scratchSize(void *pointer) const {
  const auto found = allocations_.find(addressOf(pointer));
  if (found == allocations_.end() || found->second.isLibcChunk)
    return std::nullopt;
  return found->second.bytes;
}

void *LargeHeap::resizeOnScratch(void *pointer, size_t bytes) {
  const Allocation old = allocations_.at(addressOf(pointer));
  if (bytes <= old.bytes)
    return bytes >= old.bytes / 4 ? pointer : nullptr;
  if (old.pieces.empty() || !std::ranges::all_of(old.pieces, &Piece::isUsable))
    return nullptr;

  // Growing by a fraction keeps the number of pieces small when a program grows in small steps.
  std::vector<Piece> pieces = old.pieces;
  const Result<AddressRange> span = mapGrown(pieces, std::max(bytes, old.bytes / 8 * 9), 1);
  if (!span)
    return nullptr;
  const size_t leadBytes = spanOf(old.pieces).begin - addressOf(pointer);
  void *moved = pointerTo(span->begin - leadBytes);
  std::memcpy(moved, pointer, leadBytes);
  setChunkBytes(moved, leadBytes + span->size());

  unmapOwn(old);
  allocations_.erase(addressOf(pointer));
  announce(allocations_[addressOf(moved)] = {leadBytes + span->size(), false, std::move(pieces)});
  return moved;
}

void LargeHeap::unmapOwn(const Allocation &allocation) {
  registry_.remove(spanOf(allocation.pieces));
  os::unmap(withLeadIn(spanOf(allocation.pieces)));
}

void LargeHeap::announce(const Allocation &allocation) {
  for (const Piece &piece : allocation.pieces)
    registry_.add(piece.addresses(), piece.region());
}

} // namespace pagehint
