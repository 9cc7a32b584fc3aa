#pragma once

#include "memory/mover.h"
#include "memory/scratch_memory.h"

namespace pagehint {

/// Chooses which ordinary memory leaves, and has it moved. It is not thread-safe.
class Migrator {
public:
  Migrator(RangeTable &table, ScratchMemory &scratch, WorldStop &worldStop, Mover &mover,
           Counters &counters)
      : table_(table), scratch_(scratch), worldStop_(worldStop), mover_(mover),
        counters_(counters) {}

  /// Moves ranges, largest first, until `allowance` bytes or fewer remain. It does nothing unless
  /// other threads can be kept from writing to them.
  [[nodiscard]] std::optional<Error> migrateDownTo(size_t allowance);
  /// Moves the huge pages that have never been touched. That only saves budget, so it may fail.
  void migrateUntouched();
  [[nodiscard]] std::optional<Error> migrate(const Exclusive &exclusive, AddressRange range,
                                             const std::vector<os::Mapping> &mappings);
  /// Moves what has no record: the C library's heaps, the first thread's stack, and with
  /// `hasUnseenChunks` large allocations too. Returns whether the heaps have moved.
  Result<bool> migrateLibcMemory(bool hasUnseenChunks);
  /// Has ranges paged to swap where they are, until `allowance` bytes or fewer remain.
  void swapDownTo(size_t allowance);

private:
  size_t bytes() const { return table_.totals().ordinary; }
  std::vector<AddressRange> movableLargestFirst() const;
  std::optional<Error> migrateNeighbours(const Exclusive &exclusive, size_t allowance);
  std::optional<Error> migrateUntouched(const Exclusive &exclusive, size_t unitBytes,
                                        size_t allowance);

  RangeTable &table_;
  ScratchMemory &scratch_;
  WorldStop &worldStop_;
  Mover &mover_;
  Counters &counters_;
  Time nextMigration_;
};

/// The parts of a range in which no page is ordinary memory, as whole units of a size. No device
/// can be writing to those. Each costs mappings if it moves, so there are the largest few thousand.
std::vector<AddressRange> unwrittenParts(AddressRange range, size_t unitBytes);

} // namespace pagehint
