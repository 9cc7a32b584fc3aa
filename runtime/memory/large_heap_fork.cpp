// Giving a child process its own copy of scratch.
#include "memory/large_heap.h"

#include "os/threads.h"
#include "os/virtual_memory.h"

#include <cerrno>
#include <sys/mman.h>

namespace pagehint {
namespace {

constexpr int ReadWrite = PROT_READ | PROT_WRITE;

void setProtections(const std::vector<os::Mapping> &mappings, int added) {
  for (const os::Mapping &mapping : mappings)
    os::protect(mapping.range, mapping.protection | added);
}

} // namespace

void LargeHeap::prepareFork() {
  if (registry_.scratchBytes() == 0)
    return;
  Snapshot snapshot{.space = ScratchSpace(scratchFolder_)};
  // The program may have put guard pages in its allocations.
  for (const os::Mapping &mapping : os::readMappings())
    if (mapping.protection != ReadWrite)
      registry_.forEachScratchPart(mapping.range, [&](AddressRange part, const Region &) {
        snapshot.protections.push_back({part, mapping.protection});
      });

  setProtections(snapshot.protections, PROT_READ);
  std::optional<Error> error = takeStackOffScratch();
  if (!error)
    error = copyAll(snapshot);
  setProtections(snapshot.protections, 0);
  if (error)
    forChild_.emplace(*error);
  else
    forChild_.emplace(std::move(snapshot));
}

/// The child would run on its parent's very stack before it could be given a copy.
std::optional<Error> LargeHeap::takeStackOffScratch() {
  const uintptr_t frame = addressOf(__builtin_frame_address(0));
  const auto after = allocations_.upper_bound(frame);
  if (after == allocations_.begin())
    return std::nullopt;
  Allocation &allocation = std::prev(after)->second;
  if (allocation.pieces.empty() || !spanOf(allocation.pieces).contains(frame))
    return std::nullopt;

  const AddressRange span = spanOf(allocation.pieces);
  registry_.remove(span);
  bool moved = false;
  os::runOnOtherStack([&] { moved = os::makeOrdinary(span); });
  if (!moved)
    return Error{"the stack is on scratch, and does not fit in memory"};
  for (const Piece &piece : allocation.pieces)
    piece.release();
  allocation.pieces.clear();
  allocation.cannotMigrate = true;
  ordinaryBytes_ += allocation.bytes;
  return std::nullopt;
}

std::optional<Error> LargeHeap::copyAll(Snapshot &snapshot) const {
  for (const auto &[address, allocation] : allocations_) {
    for (const Piece &original : allocation.pieces) {
      const Result<Piece> copy = snapshot.space.reserve(original.addresses());
      if (!copy)
        return copy.error();
      if (copy->saveAll(false) < copy->addresses().end)
        return Error{"scratch cannot be written: " + os::describeError(errno)};
      snapshot.pieces.push_back(*copy);
    }
  }
  return std::nullopt;
}

void LargeHeap::resumeInParent() { forChild_.reset(); }

std::optional<Error> LargeHeap::resumeInChild() {
  if (!forChild_)
    return std::nullopt;
  Result<Snapshot> snapshot = std::move(*forChild_);
  forChild_.reset();
  if (!snapshot)
    return snapshot.error();
  space_ = std::move(snapshot->space);
  auto copy = snapshot->pieces.begin();
  for (auto &[address, allocation] : allocations_) {
    for (Piece &piece : allocation.pieces) {
      piece = *copy++;
      if (!piece.map(piece.addresses()))
        return Error{"scratch cannot be mapped: " + os::describeError(errno)};
    }
    announce(allocation);
  }
  setProtections(snapshot->protections, 0);
  return std::nullopt;
}

} // namespace pagehint
