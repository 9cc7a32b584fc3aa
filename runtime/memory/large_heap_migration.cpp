// Moving live allocations to scratch, to make room for later ones.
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
  if (os::mayHavePinnedMemory() || !os::otherThreadsAreParked(ParkingPatience)) {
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
  if (isOwnStack || !os::isPlainMemory(interior, os::readMappings())) {
    allocation.cannotMigrate = true;
    return std::nullopt;
  }
  const Result<Piece> piece = space_.reserve(interior);
  if (!piece)
    return piece.error();

  // Each chunk frees as much ordinary memory as it adds to the page cache.
  const uintptr_t reached = piece->saveAll(true);
  std::optional<Error> error;
  if (reached < interior.end)
    error = Error{"scratch cannot be written: " + os::describeError(errno)};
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

} // namespace pagehint
