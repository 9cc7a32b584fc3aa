#pragma once

#include "memory/scratch_space.h"
#include "os/memory_map.h"
#include "paging/registry.h"

namespace pagehint {

/// The program's large allocations, in ordinary memory or on scratch. Callers take turns.
class LargeHeap {
public:
  LargeHeap(const std::string &scratchFolder, Registry &registry, Counters &counters)
      : scratchFolder_(scratchFolder), space_(scratchFolder), registry_(registry),
        counters_(counters) {}

  size_t ordinaryBytes() const { return ordinaryBytes_; }

  /// Records an allocation that the C library made.
  void adopt(void *pointer, size_t bytes);

  /// The memory is zeroed.
  Result<void *> allocateOnScratch(size_t bytes, size_t alignment);

  /// Also takes pointers that are the C library's alone.
  void deallocate(void *pointer);

  /// The size of an allocation that is wholly in ordinary memory. Forgetting it hands it back to
  /// the C library.
  std::optional<size_t> ordinarySize(void *pointer) const;
  void forget(void *pointer);

  /// The usable size of an allocation that allocateOnScratch made.
  std::optional<size_t> scratchSize(void *pointer) const;

  /// Resizes such an allocation without copying it. Null if it has to be copied.
  void *resizeOnScratch(void *pointer, size_t bytes);

  /// Moves ordinary allocations to scratch at their present addresses, largest first, until
  /// `allowance` bytes or fewer remain.
  std::optional<Error> migrateDownTo(size_t allowance);

  /// Scratch is a shared mapping, so a child process needs a copy of its own.
  void prepareFork();
  void resumeInParent();
  std::optional<Error> resumeInChild();

private:
  using Piece = ScratchSpace::Piece;

  struct Allocation {
    size_t bytes = 0;
    bool isLibcChunk = true;
    /// Ascending and adjoining. Empty in ordinary memory.
    std::vector<Piece> pieces;
    bool cannotMigrate = false;
  };

  struct Snapshot {
    ScratchSpace space;
    std::vector<Piece> pieces;
    std::vector<os::Mapping> protections;
  };

  static AddressRange spanOf(const std::vector<Piece> &pieces);
  std::optional<Error> takeStackOffScratch();
  std::optional<Error> copyAll(Snapshot &snapshot) const;
  Result<AddressRange> mapGrown(std::vector<Piece> &pieces, size_t bytes, size_t alignment);
  void unmapOwn(const Allocation &allocation);
  void announce(const Allocation &allocation);
  std::optional<Error> migrate(uintptr_t address, Allocation &allocation);

  std::string scratchFolder_;
  ScratchSpace space_;
  Registry &registry_;
  Counters &counters_;
  std::map<uintptr_t, Allocation> allocations_;
  size_t ordinaryBytes_ = 0;
  size_t colour_ = 0;
  Time nextMigration_;
  std::optional<Result<Snapshot>> forChild_;
};

} // namespace pagehint
