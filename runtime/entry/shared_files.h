#pragma once

#include "support/units.h"

namespace pagehint {

[[gnu::tls_model("initial-exec")]] inline constinit thread_local size_t bytesWrittenUnseen = 0;

/// Looking at a file takes a system call, so it is done once for each MiB that a thread writes.
inline bool isTimeToLookAtOutput(size_t bytes) { return (bytesWrittenUnseen += bytes) >= MiB; }

void expectFileToGrow(int descriptor, size_t bytes);

/// Says that a file is about to be written, which takes memory if it is one in memory.
inline void announceOutput(int descriptor, size_t bytes) {
  if (isTimeToLookAtOutput(bytes)) [[unlikely]]
    expectFileToGrow(descriptor, bytes);
}

} // namespace pagehint
