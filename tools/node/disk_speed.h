#pragma once

#include "os/scratch_file.h"

namespace pagehint {

struct DiskSpeed {
  double latencySeconds = 0; ///< The median of single pages, read at random.
  double readBytesPerSecond = 0;
  double writeBytesPerSecond = 0;
};

/// Past the cache, with as many requests at once as the runtime makes. It takes a few seconds and
/// 256 MiB of the file at most.
Result<DiskSpeed> measureDiskSpeed(os::ScratchFile &file);

} // namespace pagehint
