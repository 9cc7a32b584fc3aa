#pragma once

#include <cstddef>
#include <cstring>

// glibc exports its allocator under these names for programs that wrap it.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {
void *__libc_malloc(size_t bytes);
void *__libc_calloc(size_t count, size_t bytes);
void *__libc_realloc(void *pointer, size_t bytes);
void *__libc_memalign(size_t alignment, size_t bytes);
void __libc_free(void *pointer);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace pagehint {

/// glibc keeps a chunk's size in the word before it, and so do allocations on scratch. That lets
/// free pass on small chunks without a look-up.
inline size_t chunkBytes(const void *pointer) {
  size_t bytes = 0;
  std::memcpy(&bytes, static_cast<const char *>(pointer) - sizeof bytes, sizeof bytes);
  return bytes;
}

inline void setChunkBytes(void *pointer, size_t bytes) {
  std::memcpy(static_cast<char *>(pointer) - sizeof bytes, &bytes, sizeof bytes);
}

} // namespace pagehint
