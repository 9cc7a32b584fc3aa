// Copying live allocations to scratch: to make room for later ones, and for a child process.
#include "memory/large_heap.h"

#include "os/threads.h"
#include "os/virtual_memory.h"

#include <cerrno>

namespace pagehint {
namespace {

using namespace std::chrono_literals;

/// LLVM's OpenMP workers spin for 200 ms before they sleep.
constexpr Duration ParkingPatience = 300ms;
constexpr Duration PauseAfterBusyThreads = 10s;

/// Calls `copy` for each huge page's worth of a range, until it fails. Returns how far it came.
template <typename Copy>
uintptr_t copyInChunks(AddressRange range, Copy copy) {
  for (uintptr_t begin = range.begin; begin < range.end;) {
    const uintptr_t end = std::min(alignDown(begin, HugePageBytes) + HugePageBytes, range.end);
    if (!copy(AddressRange{begin, end}))
      return begin;
    begin = end;
  }
  return range.end;
}

Error writeFailure() { return {"scratch cannot be written: " + os::describeError(errno)}; }

} // namespace

std::optional<Error> LargeHeap::migrateDownTo(size_t allowance) {
  if (ordinaryBytes_ <= allowance || Clock::now() < nextMigration_)
    return std::nullopt;
  std::vector<std::pair<size_t, uintptr_t>> candidates;
  for (const auto &[address, allocation] : allocations_)
    if (allocation.pieces.empty() && !allocation.cannotMigrate)
      candidates.emplace_back(allocation.bytes, address);
  if (candidates.empty())
    return std::nullopt;

  // A store between the copy of a chunk and its remapping would be lost.
  const os::SignalsBlocked noHandlerMayStore;
  if (!os::otherThreadsAreParked(ParkingPatience)) {
    nextMigration_ = Clock::now() + PauseAfterBusyThreads;
    return std::nullopt;
  }
  std::ranges::sort(candidates, std::greater());
  for (const auto &[bytes, address] : candidates) {
    if (ordinaryBytes_ <= allowance)
      break;
    if (std::optional<Error> error = migrate(address, allocations_.at(address)))
      return error;
  }
  return std::nullopt;
}

std::optional<Error> LargeHeap::migrate(uintptr_t address, Allocation &allocation) {
  // The pages at either end also hold the C library's own data.
  const AddressRange interior{alignUp(address, os::pageBytes()),
                              alignDown(address + allocation.bytes, os::pageBytes())};
  const bool isOwnStack = interior.contains(addressOf(__builtin_frame_address(0)));
  if (isOwnStack || !os::isPlainMemory(interior)) {
    allocation.cannotMigrate = true;
    return std::nullopt;
  }
  const Result<Piece> piece = space_.reserve(interior);
  if (!piece)
    return piece.error();

  // Each chunk frees as much ordinary memory as it adds to the page cache.
  const uintptr_t reached = copyInChunks(
      interior, [&](AddressRange chunk) { return piece->save(chunk) && piece->map(chunk); });
  std::optional<Error> error;
  if (reached < interior.end)
    error = writeFailure();
  if (reached == interior.begin) {
    piece->release();
    return error;
  }
  allocation.pieces = {piece->truncatedAt(reached)};
  ordinaryBytes_ -= allocation.bytes;
  announce(allocation);
  counters_.add(Counter::AllocationsMigrated);
  return error;
}

void LargeHeap::prepareFork() {
  Snapshot snapshot{ScratchSpace(scratchFolder_), {}};
  for (const auto &[address, allocation] : allocations_) {
    for (const Piece &original : allocation.pieces) {
      const Result<Piece> copy = snapshot.space.reserve(original.addresses());
      if (!copy) {
        forChild_.emplace(copy.error());
        return;
      }
      const auto save = [&](AddressRange chunk) { return copy->save(chunk); };
      if (copyInChunks(copy->addresses(), save) < copy->addresses().end) {
        forChild_.emplace(writeFailure());
        return;
      }
      snapshot.pieces.push_back(*copy);
    }
  }
  forChild_.emplace(std::move(snapshot));
}

void LargeHeap::resumeInParent() { forChild_.reset(); }

std::optional<Error> LargeHeap::resumeInChild() {
  if (!forChild_)
    return std::nullopt;
  Result<Snapshot> snapshot = *std::exchange(forChild_, std::nullopt);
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
  return std::nullopt;
}

} // namespace pagehint
