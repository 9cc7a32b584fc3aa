#pragma once

#include <cstddef>

/// pthread_create allocates a small table for each thread. If a helper asked the C library for
/// that, it would get a heap of its own, whose 64 MiB of addresses `ulimit -v` may not have to
/// spare. And any other allocator may be the very one that has called the runtime, through mmap.
namespace pagehint::thread_records {

/// Zeroed. Null if the request is too large, or there have been too many. Its size word is that of
/// a large allocation, so that it takes the slow paths.
void *allocate(size_t bytes);
/// Such an allocation is never given back.
bool owns(const void *pointer);

inline constexpr size_t UsableBytes = 1008;

} // namespace pagehint::thread_records
