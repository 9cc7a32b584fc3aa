#pragma once

#include "memory/paged_regions.h"
#include "memory/scratch_space.h"
#include "os/memory_map.h"

namespace pagehint {

/// What a range of memory holds, where that changes how it is paged.
enum class Contents : uint8_t {
  Data,
  /// It is reused with no call that would take away a mark, so it is never discarded.
  Stack,
  /// The same. The C library also writes to it in a child, before any fork handler can run.
  LibcHeap,
};

/// The addresses that are on scratch, whatever the program has there. It is not thread-safe.
class ScratchMemory {
public:
  using Reservation = ScratchSpace::Reservation;

  struct Part {
    Reservation reservation;
    Contents contents = Contents::Data;
    /// It is mapped privately since a fork, so what is written there is ordinary memory.
    bool isCopyOnWrite = false;
  };

  ScratchMemory(const std::string &folder, PagedRegions &pagedRegions)
      : space_(folder), pagedRegions_(pagedRegions) {}

  /// For a runtime that was loaded too late to stand in for dlclose and munmap.
  void expectUnseenUnmapping() { seesUnmapping_ = false; }
  ScratchSpace &space() { return space_; }
  const RangeMap<Part> &parts() const { return parts_; }
  size_t bytes() const { return parts_.totalSize(); }
  bool overlaps(AddressRange range) const { return parts_.sizeWithin(range) > 0; }
  std::vector<AddressRange> partsOf(AddressRange range) const { return parts_.rangesWithin(range); }
  bool hasCopyOnWrite() const { return bytes() > pagedRegions_.scratchBytes(); }
  std::vector<AddressRange> copyOnWritePartsOf(AddressRange range) const;

  /// Maps zeroed scratch over addresses that hold nothing.
  std::optional<Error> mapZeroed(AddressRange range);
  /// Moves memory to scratch at its present addresses, or as much of it as can be. Nothing may
  /// write to it meanwhile.
  std::optional<Error> moveIn(const os::Mapping &mapping, Contents contents = Contents::Data);
  /// Makes a part that is not copy-on-write read as zeros, or else as the memory at `source` does.
  bool reset(AddressRange part, std::optional<uintptr_t> source);
  /// Fills the scratch in a range with garbage. Returns how many bytes that was.
  size_t poison(AddressRange range) const;

  /// Notes what has been mapped, and tells the pager.
  void record(AddressRange range, const Part &part);

  // For what has happened to the mappings, and is already known to the paged regions.
  void unmapped(AddressRange range);
  void moved(AddressRange range, uintptr_t distance);
  /// Forgets what has been unmapped without the runtime's knowledge, as by the C library.
  void dropUnmapped(AddressRange range, const std::vector<os::Mapping> &mappings);

  /// Writes a chunk of memory to reserved space, unless it is all zeros. Sets errno if it fails.
  static bool save(const Reservation &reservation, AddressRange chunk, bool isFrugal);

private:
  ScratchSpace space_;
  PagedRegions &pagedRegions_;
  RangeMap<Part> parts_;
  bool seesUnmapping_ = true;
};

/// The start of a range, up to the next huge-page boundary.
inline AddressRange firstChunkOf(AddressRange range) {
  return {range.begin, std::min(alignUp(range.begin + 1, HugePageBytes), range.end)};
}

} // namespace pagehint
