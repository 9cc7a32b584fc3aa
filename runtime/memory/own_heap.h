#pragma once

#include <cstddef>

/// The runtime's own memory. It is apart from every malloc, because the runtime may be called from
/// inside one: through mmap, or by a signal handler.
namespace pagehint::own_heap {

/// It never fails: with no memory left, it stops the program with a message.
void *allocate(size_t bytes);
void deallocate(void *pointer);

/// For fork, and for stopping other threads where none of them is inside this heap.
void lock();
void unlock();

} // namespace pagehint::own_heap
