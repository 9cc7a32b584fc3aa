#pragma once

#include "budget/budget.h"
#include "config/options.h"
#include "node/disk_speed.h"

namespace pagehint {

/// What a program that was started from here would find.
struct Checkup {
  struct Scratch {
    std::string fileSystem;
    bool isOnNetwork = false;
    bool canDiscard = false;
    bool hasLargeFolios = false;
    size_t freeBytes = 0;
    std::optional<size_t> readAheadBytes;
    Result<DiskSpeed> speed = Error{};
  };

  Budget budget;
  size_t machineSwapBytes = 0;
  Result<Scratch> scratch = Error{};
  bool hasIoUring = false;
  bool canStopThreads = false;
  bool hasKernelDevice = false;
  bool usesMglru = false;
  /// The version of a compiler that has put a hint into a loop.
  Result<std::string> compiler = Error{};

  static Checkup take(const Options &options);
};

/// Faults a block in as the runtime would, and sees whether one entry maps it.
bool mapsHugePages(os::ScratchFile &file);

} // namespace pagehint
