#pragma once

#include "os/files.h"
#include "os/threads.h"

#include <bitset>

namespace pagehint {

enum class Warning : uint8_t {
  TinyLimit,
  Swap,
  NoScratch,
  Unmovable,
  FailedAllocation,
  DiskNearlyFull,
  ForkedWrites,
  SharedMemory,
  SharedFile,
  Pinning,
  Count
};

/// Gives each kind of warning once. It is not thread-safe.
class Warnings {
public:
  explicit Warnings(const os::OriginalStandardError &standardError)
      : standardError_(standardError) {}

  void once(Warning kind, std::string_view message) {
    if (!wasGiven(kind))
      os::HelperThread::isCurrent() ? standardError_.report(message) : os::report(message);
    given_.set(static_cast<size_t>(kind));
  }

  bool wasGiven(Warning kind) const { return given_[static_cast<size_t>(kind)]; }

private:
  const os::OriginalStandardError &standardError_;
  std::bitset<static_cast<size_t>(Warning::Count)> given_;
};

} // namespace pagehint
