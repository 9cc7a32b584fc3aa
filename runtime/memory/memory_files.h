#pragma once

#include "memory/address_space.h"
#include "os/shared_files.h"

namespace pagehint {

/// Decides which files in memory are replaced by files on scratch. It is not thread-safe.
class MemoryFiles {
public:
  MemoryFiles(AddressSpace &space, const Options &options, Counters &counters)
      : space_(space), options_(options), counters_(counters) {}

  /// Says that a file is about to be mapped, or to take `moreBytes` at its end.
  void expectUse(int descriptor, size_t moreBytes);
  /// Says that one has been mapped, and is still in memory.
  void record(AddressRange range, size_t fileBytes);
  /// Says that one has been made longer, which matters if it is mapped already.
  void noteLength(int descriptor);

  /// Whether this job made a replacement, and would know if its link had been copied.
  bool mayRemove(std::string_view replacement) const;

private:
  Result<std::string> replace(const os::SharedFile &file, int descriptor, size_t bytes);
  void warnOfUnpaged(size_t bytes);
  bool isAllPreloaded() const;
  uint64_t job() const;

  AddressSpace &space_;
  const Options &options_;
  Counters &counters_;
  /// Finding out that a file cannot be replaced is dear, so the last such file is remembered.
  uint64_t refusedInode_ = 0;
  std::string refusal_ = "it is sealed, another user's, or not under /dev/shm";
};

} // namespace pagehint
