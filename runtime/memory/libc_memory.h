// Finds the memory that glibc has mapped for itself, which no call of the program's shows.
#pragma once

#include "os/memory_map.h"

#include <functional>

namespace pagehint {

/// The parts of malloc's heaps that are ordinary memory. All other threads must be stopped, since
/// this reads the heaps' headers. A header may also lie where `isMovedHeap` is true.
std::vector<os::Mapping> findHeaps(const std::vector<os::Mapping> &mappings,
                                   const std::function<bool(uintptr_t)> &isMovedHeap);

/// The same for large allocations that have a mapping of their own. Each one's first page is left
/// out. realloc then finds two mappings and copies, where it would have extended that of scratch.
std::vector<os::Mapping> findMappedChunks(const std::vector<os::Mapping> &mappings);

/// The first thread's stack, but for its lowest page, which is the one that can grow, and for the
/// arguments, the environment and the first frames.
std::vector<os::Mapping> findMainStack(const std::vector<os::Mapping> &mappings);

/// Makes malloc take all that is not large from its heaps, as it does anyway once a program has
/// freed such an allocation.
void keepSmallAllocationsInHeaps();

} // namespace pagehint
