#pragma once

#include "memory/memory_files.h"

#include <sys/types.h>

namespace pagehint {

/// The arguments of mmap.
struct MapCall {
  void *address = nullptr;
  size_t length = 0;
  int protection = 0;
  int flags = 0;
  int descriptor = -1;
  off_t offset = 0;

  /// Whether the runtime might page what this maps.
  bool isLarge() const;
  void *perform() const;
};

/// The program's calls to mmap and its relatives. They return and set errno as the system calls
/// do, and scratch behaves under them as the memory that it stands for. It is not thread-safe.
class ProgramMappings {
public:
  ProgramMappings(AddressSpace &space, const Options &options, Counters &counters)
      : space_(space), table_(space.table), options_(options), counters_(counters),
        memoryFiles_(space, options, counters) {}

  /// Until this is called only files are paged. Other libraries' constructors may run first, and
  /// what they have mapped counts from now on.
  void allowScratch();

  MemoryFiles &memoryFiles() { return memoryFiles_; }

  void *map(const MapCall &call);
  /// Records private, anonymous memory that was mapped earlier. Like the others it returns success.
  bool adopt(AddressRange range);
  int unmap(void *address, size_t length);
  void *remap(void *address, size_t length, size_t newLength, int flags, void *target);
  int protect(void *address, size_t length, int protection);
  int protectWithKey(void *address, size_t length, int protection, int key);
  int advise(void *address, size_t length, int advice);
  void *attachOver(int segment, const void *address, int flags);

private:
  // program_mappings.cpp
  void *mapAndRecord(const MapCall &call);
  void startPagerOutside(AddressRange gap);
  void *mapAsAsked(const MapCall &call);
  void *mapPrivateAnonymous(MapCall call);
  void *mapSharedAnonymous(const MapCall &call);
  AddressRange recordFile(const MapCall &call, AddressRange range);
  AddressRange alignWithFile(AddressRange range, uint64_t offset);
  bool takesPrivateWrites(MapCall call, AddressRange range);
  bool commit(AddressRange range);

  // program_mappings_advice.cpp
  bool resetToOrdinary(AddressRange range, std::optional<uintptr_t> source);
  bool resetScratch(AddressRange range);

  // program_mappings_remap.cpp
  void *remapAsAsked(AddressRange source, size_t newLength, int flags, void *target);
  void *remapInParts(AddressRange source, size_t newLength, int flags, void *target);
  bool isSplitByRuntime(AddressRange range);
  bool grow(AddressRange last, AddressRange tail, const os::Mapping &lastMapping);
  void refill(AddressRange source, uintptr_t distance, int protection);
  void inherit(AddressRange last, AddressRange tail);

  AddressSpace &space_;
  RangeTable &table_;
  const Options &options_;
  Counters &counters_;
  MemoryFiles memoryFiles_;
  AddressRange lastUnmapped_;
  bool mayUseScratch_ = false;
};

/// Whether advice says in what order memory will be used.
constexpr bool isAboutOrder(int advice) {
  return advice == MADV_NORMAL || advice == MADV_RANDOM || advice == MADV_SEQUENTIAL;
}

/// Whether advice would be refused on scratch, or lost when memory moves there or is copied.
constexpr bool needsOrdinaryMemory(int advice) {
  // Linux 6.13's MADV_GUARD_INSTALL, which older headers lack.
  constexpr int InstallGuard = 102;
  return advice == MADV_WIPEONFORK || advice == InstallGuard;
}

/// The pages that a system call would act on. None if it would refuse the address or the length.
AddressRange pagesOf(const void *address, size_t length);

} // namespace pagehint
