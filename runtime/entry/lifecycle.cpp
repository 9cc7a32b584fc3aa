// The start and end of the process, and the runtime's own heap.
#include "entry/runtime.h"
#include "memory/libc_allocator.h"

#include <new>

namespace pagehint {
namespace {

[[gnu::constructor]] void start() {
  // A bad variable is reported now, rather than hours into the run.
  Runtime::get();
}

[[gnu::destructor]] void finish() { Runtime::get().writeStatistics(); }

} // namespace
} // namespace pagehint

// These are local to the library. They keep its own allocations out of the malloc that it
// provides, and out of any allocator that may be calling it through mmap.
void *operator new(size_t bytes) {
  if (void *pointer = __libc_malloc(bytes))
    return pointer;
  throw std::bad_alloc();
}

void operator delete(void *pointer) noexcept { __libc_free(pointer); }
void operator delete(void *pointer, size_t) noexcept { __libc_free(pointer); }
