#include "entry/later_allocator.h"

#include "os/modules.h"
#include "support/errno_guard.h"

#include <algorithm>

namespace pagehint {
namespace {

const void *moduleOf(const char *symbol) {
  Dl_info place{};
  return dladdr(dlsym(RTLD_NEXT, symbol), &place) != 0 ? place.dli_fbase : nullptr;
}

template <typename Function>
void bind(Function *&field, const char *name) {
  field = os::hiddenFunction<Function>(name);
}

} // namespace

/// The first call comes before there is a second thread, since making one allocates.
const LaterAllocator *LaterAllocator::find() noexcept {
  static constinit LaterAllocator later{};
  static constinit bool hasLooked = false;
  if (!hasLooked) {
    hasLooked = true;
    const ErrnoGuard errnoGuard;
    if (moduleOf("malloc") != moduleOf("gnu_get_libc_version")) {
      bind(later.calloc, "calloc");
      bind(later.realloc, "realloc");
      bind(later.free, "free");
      bind(later.posixMemalign, "posix_memalign");
      bind(later.usableSize, "malloc_usable_size");
      bind(later.malloc, "malloc");
    }
  }
  return later.malloc != nullptr ? &later : nullptr;
}

void *LaterAllocator::allocate(size_t bytes, size_t alignment, bool zeroed) const noexcept {
  if (!hasServed.load(std::memory_order_relaxed))
    hasServed = true;
  if (alignment <= 1)
    return zeroed ? calloc(bytes, 1) : malloc(bytes);
  void *pointer = nullptr;
  if (const int error = posixMemalign(&pointer, std::max(alignment, sizeof pointer), bytes))
    errno = error;
  return pointer;
}

} // namespace pagehint
