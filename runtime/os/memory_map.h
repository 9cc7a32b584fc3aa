// What /proc says about the process's own mappings.
#pragma once

#include "os/files.h"
#include "os/virtual_memory.h"

namespace pagehint::os {

struct Mapping {
  AddressRange range;
  int protection = 0;
  bool isShared = false;
  uint64_t inode = 0;   ///< 0 for private anonymous memory.
  uintptr_t origin = 0; ///< The address that its file's first byte would have.
  bool isMainHeap = false;
  bool isMainStack = false;

  bool isAnonymous() const { return !isShared && inode == 0; }
  bool isWritable() const { return (protection & ReadWrite) == ReadWrite; }
};

/// The parts of the mappings that lie in a range, ascending. Empty without /proc.
std::vector<Mapping> readMappings(AddressRange range = {0, UINTPTR_MAX});
std::vector<Mapping> parseMappings(std::string_view maps);

/// The parts of the mappings that lie in a range.
std::vector<Mapping> mappingsWithin(AddressRange range, const std::vector<Mapping> &mappings);

bool isAllMapped(AddressRange range, const std::vector<Mapping> &mappings);

/// Null unless all of the range is mapped, and with the same protection.
std::optional<int> protectionOf(AddressRange range, const std::vector<Mapping> &mappings);

/// Whether the range lies wholly in private, anonymous, readable and writable memory.
bool isPlainMemory(AddressRange range, const std::vector<Mapping> &mappings);

/// The mappings with a trait that a move would lose: a userfaultfd, a protection key, a seal, or
/// being wiped in a child.
std::vector<AddressRange> irreplaceableMappings();

/// Whether a device may be writing to pages by their physical address.
bool mayHavePinnedMemory();
inline constexpr const char *XpmemDevice = "/dev/xpmem";
/// Whether other processes may write to this one's memory through XPMEM. Its driver marks no page
/// as dirty, so what they wrote to scratch could be lost.
bool hasXpmemOpen();
/// Whether any memory is locked, or pinned for long.
bool hasLockedMemory();
bool isLocked(AddressRange range);

} // namespace pagehint::os
