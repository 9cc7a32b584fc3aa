#pragma once

#include "memory/range_table.h"
#include "os/memory_map.h"

namespace pagehint {

/// What is done to the program's scratch without moving any contents. It is not thread-safe.
class ScratchMemory {
public:
  ScratchMemory(const std::string &folder, RangeTable &table) : space_(folder), table_(table) {}

  ScratchSpace &space() { return space_; }

  /// Maps zeroed scratch over addresses that hold nothing.
  std::optional<Error> mapZeroed(AddressRange range);
  /// Maps scratch for the runtime's own use: as much of `bytes` as can be spared, which may be
  /// none.
  AddressRange borrow(size_t bytes);
  /// Makes a part that is not copy-on-write read as zeros, or else as the memory at `source` does.
  bool reset(AddressRange part, std::optional<uintptr_t> source);
  /// Fills the scratch in a range with garbage. Returns how many bytes that was.
  size_t poison(AddressRange range) const;
  /// Maps the program's data again, which frees its page tables and loses nothing.
  void freePageTables();

  /// Forgets what has been unmapped without the runtime's knowledge, as by the C library.
  void dropUnmapped(AddressRange range, const std::vector<os::Mapping> &mappings);
  /// Records ordinary memory. It may lie in a heap that has moved to scratch, and that part stays.
  void adoptOrdinary(AddressRange range, home::Ordinary ordinary = {});

private:
  ScratchSpace space_;
  RangeTable &table_;
};

} // namespace pagehint
