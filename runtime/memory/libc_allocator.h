#pragma once

#include <cstddef>
#include <cstring>

#include "support/interval.h"
#include "support/units.h"

// glibc exports its allocator under these names for programs that wrap it.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {
void *__libc_malloc(size_t bytes) noexcept;
void *__libc_calloc(size_t count, size_t bytes) noexcept;
void *__libc_realloc(void *pointer, size_t bytes) noexcept;
void *__libc_memalign(size_t alignment, size_t bytes) noexcept;
void __libc_free(void *pointer) noexcept;
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace pagehint {

inline void *libcAllocate(size_t bytes, size_t alignment, bool zeroed) {
  if (zeroed)
    return __libc_calloc(bytes, 1);
  return alignment > 1 ? __libc_memalign(alignment, bytes) : __libc_malloc(bytes);
}

/// In the size word of a chunk that is a mapping of its own.
inline constexpr size_t MappedChunkFlag = 2;

/// glibc keeps a chunk's size in the word before it, and so do allocations on scratch. That lets
/// free pass on small chunks without a look-up.
inline size_t sizeWord(const void *pointer) {
  size_t word = 0;
  std::memcpy(&word, static_cast<const char *>(pointer) - sizeof word, sizeof word);
  return word;
}

inline size_t chunkBytes(const void *pointer) {
  constexpr size_t FlagBits = 7;
  return sizeWord(pointer) & ~FlagBits;
}

/// What malloc_usable_size gives, which glibc exports under no second name. A chunk in a heap may
/// also use the first word of the next. One that is a mapping of its own has all of that, though
/// its size leaves out two words from glibc 2.43.
inline size_t libcUsableSize(const void *pointer) {
  if ((sizeWord(pointer) & MappedChunkFlag) == 0)
    return chunkBytes(pointer) - sizeof(size_t);
  const uintptr_t end = addressOf(pointer) - 2 * sizeof(size_t) + chunkBytes(pointer);
  return alignUp(end, PageBytes) - addressOf(pointer);
}

/// A mapped chunk's first word is the padding that aligns it.
inline uintptr_t mappedChunkStart(const void *pointer) {
  const auto *size = static_cast<const char *>(pointer) - sizeof(size_t);
  return addressOf(size) - sizeof(size_t) - sizeWord(size);
}

inline void setChunkBytes(void *pointer, size_t bytes) {
  std::memcpy(static_cast<char *>(pointer) - sizeof bytes, &bytes, sizeof bytes);
}

} // namespace pagehint
