#pragma once

#include <fcntl.h>
#include <unistd.h>

namespace pagehint {

/// Writes a file's cached pages and frees those that are not mapped.
inline bool dropFromCache(int descriptor) {
  fdatasync(descriptor);
  return posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED) == 0;
}

} // namespace pagehint
