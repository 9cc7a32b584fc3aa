#pragma once

#include <atomic>
#include <cstddef>

namespace pagehint {

/// An allocator other than the C library's, in a library that comes after the runtime, as all do
/// when the runtime is preloaded. Its operator new and its other entry points still reach it, so
/// every call of the malloc family must.
struct LaterAllocator {
  void *(*malloc)(size_t);
  void *(*calloc)(size_t, size_t);
  void *(*realloc)(void *, size_t);
  void (*free)(void *);
  int (*posixMemalign)(void **, size_t, size_t);
  size_t (*usableSize)(void *);
  /// A call has come through the runtime, so no allocator comes before that as well.
  mutable std::atomic<bool> hasServed;

  /// Null if there is none.
  static const LaterAllocator *find() noexcept;

  void *allocate(size_t bytes, size_t alignment, bool zeroed) const noexcept;
};

} // namespace pagehint
