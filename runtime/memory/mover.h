#pragma once

#include "memory/world_stop.h"
#include "os/memory_map.h"

namespace pagehint {

/// All that copies memory to another home, and maps that at the same addresses. Each move is of one
/// mapping, and may fail part of the way. The table then says what has moved.
class Mover {
public:
  Mover(RangeTable &table, ScratchSpace &space) : table_(table), space_(space) {}

  /// Takes ordinary memory, or scratch that is copy-on-write, to new space on scratch. A mapping
  /// stays as it is if it has traits that a new one would lack.
  [[nodiscard]] std::optional<Error> toScratch(const Exclusive &exclusive,
                                               const os::Mapping &mapping, Contents contents);

  [[nodiscard]] bool toOrdinary(const Exclusive &exclusive, const os::Mapping &mapping);

  /// Saves what has been written to copy-on-write scratch in its old place, and maps that shared
  /// again. Returns false, with nothing done, if another process may still map it.
  [[nodiscard]] bool writeBack(const Exclusive &exclusive, const os::Mapping &mapping,
                               const home::Scratch &part);

private:
  RangeTable &table_;
  ScratchSpace &space_;
};

/// Writes a chunk of memory to reserved space, unless it is all zeros. Sets errno if it fails.
bool saveChunk(const ScratchSpace::Reservation &reservation, AddressRange chunk, bool isFrugal);

} // namespace pagehint
