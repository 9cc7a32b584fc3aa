// What a process has used, as /proc and getrusage tell.
#pragma once

#include "support/units.h"

#include <optional>
#include <sys/resource.h>

namespace pagehint::os {

/// Stands for this process, whose id in /proc may differ from the one that it knows.
inline constexpr int ThisProcess = 0;

/// What all this process's threads have used.
struct ProcessUsage {
  uint64_t majorFaults = 0;
  uint64_t minorFaults = 0;
  uint64_t readBytes = 0;
  uint64_t dirtiedBytes = 0;
  size_t peakResidentBytes = 0;
  Duration userTime{};
  Duration systemTime{};
};

ProcessUsage processUsage();
ProcessUsage usageIn(const rusage &usage);
/// Of another process and of the children that it has waited for, without its peak.
ProcessUsage usageWithChildren(int process);

/// The processor time that the calling thread has used.
Duration threadTime();

/// How long all threads but the caller have run their own code. It is counted in the kernel's
/// ticks.
Duration othersUserTime();

/// How long the main thread has been running or waiting for a processor.
std::optional<Duration> timeAwake(int process = ThisProcess);

/// How long the main thread has been running the program's own code.
Duration mainThreadUserTime();

struct DiskTraffic {
  uint64_t readBytes = 0;
  uint64_t writtenBytes = 0; ///< Made dirty, and not dropped before they were written.
};

std::optional<DiskTraffic> diskTraffic(int process = ThisProcess);

struct ResidentMemory {
  size_t anonymousBytes = 0;
  size_t mappedBytes = 0;
};

ResidentMemory residentMemory(int process);

struct OwnMemory {
  size_t anonymousBytes = 0;
  size_t addressBytes = 0; ///< All its mappings, resident or not.
  size_t pageTableBytes = 0;
};

OwnMemory ownMemory();

} // namespace pagehint::os
