#pragma once

#include "memory/scratch_space.h"
#include "os/memory_map.h"
#include "paging/paged_regions.h"

namespace pagehint {

/// The addresses that are on scratch, whatever the program has there. Callers take turns.
class ScratchMemory {
public:
  ScratchMemory(const std::string &folder, PagedRegions &pagedRegions)
      : space_(folder), pagedRegions_(pagedRegions) {}

  void setFolder(const std::string &folder) { space_.setFolder(folder); }

  bool overlaps(AddressRange range) const { return parts_.sizeWithin(range) > 0; }
  std::vector<AddressRange> partsOf(AddressRange range) const { return parts_.rangesWithin(range); }

  /// Maps zeroed scratch over addresses that hold nothing.
  std::optional<Error> mapZeroed(AddressRange range);
  /// Moves memory to scratch at its present addresses, or as much of it as can be. Nothing may
  /// write to it meanwhile.
  std::optional<Error> moveIn(const os::Mapping &mapping);
  /// Makes scratch read as zeros, or else as the memory at `source` does.
  bool reset(AddressRange part, std::optional<uintptr_t> source);
  /// Fills the scratch in a range with garbage. Returns how many bytes that was.
  size_t poison(AddressRange range) const;

  // For what has happened to the mappings, and is already known to the paged regions.
  void unmapped(AddressRange range);
  void moved(AddressRange range, uintptr_t distance);
  /// Forgets what has been unmapped without the runtime's knowledge, as by the dynamic loader.
  void dropUnmapped(AddressRange range, const std::vector<os::Mapping> &mappings);

  // Scratch is a shared mapping, so a child process needs a copy of its own.
  void prepareFork();
  /// Says why the child got no copy, if it did not.
  std::optional<Error> resumeInParent();
  /// Until this has succeeded, the child must write nothing of the program's.
  bool mapCopyInChild();
  void announceAll();

private:
  using Reservation = ScratchSpace::Reservation;
  struct Snapshot {
    ScratchSpace space;
    RangeMap<Reservation> parts;
    std::vector<os::Mapping> protections;
  };

  static bool save(const Reservation &reservation, AddressRange chunk, bool isFrugal);
  void record(AddressRange range, const Reservation &reservation);
  std::optional<Error> copyAll(Snapshot &snapshot) const;

  ScratchSpace space_;
  PagedRegions &pagedRegions_;
  RangeMap<Reservation> parts_;
  std::optional<Result<Snapshot>> forChild_;
};

/// The start of a range, up to the next huge-page boundary.
inline AddressRange firstChunkOf(AddressRange range) {
  return {range.begin, std::min(alignUp(range.begin + 1, HugePageBytes), range.end)};
}

} // namespace pagehint
