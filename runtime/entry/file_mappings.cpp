// mmap and its relatives, which tell the runtime of the files that the program maps, and make
// scratch behave as the ordinary memory that the program takes it for.
#include "entry/runtime.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"
#include "support/errno_guard.h"

#include <cstdarg>
#include <sys/mman.h>

namespace pagehint {
namespace {

AddressRange pagesOf(void *address, size_t length) {
  return {addressOf(address), addressOf(address) + alignUp(length, os::pageBytes())};
}

/// Running out of memory here costs the range its hints, and the program nothing.
template <typename Action>
void withRuntime(Action action) noexcept {
  if (Runtime::isBusyOnThisThread())
    return;
  const ErrnoGuard errnoGuard;
  try {
    action(Runtime::get());
  } catch (const std::bad_alloc &) { // NOLINT(bugprone-empty-catch)
  }
}

/// Takes a range out of paging, and puts it back unless the call that unmaps it succeeds.
class Unmapping {
public:
  Unmapping(void *address, size_t length) {
    // The kernel refuses an address that is not on a page boundary.
    if (length > 0 && Runtime::hasSeenFiles() && addressOf(address) % os::pageBytes() == 0)
      withRuntime([&](Runtime &runtime) { parts_ = runtime.unmapping(pagesOf(address, length)); });
  }
  Unmapping(const Unmapping &) = delete;
  Unmapping &operator=(const Unmapping &) = delete;

  ~Unmapping() {
    for (const auto &[range, region] : parts_)
      withRuntime([&](Runtime &runtime) { runtime.fileMapped(range, region); });
  }

  Runtime::Parts succeeded() { return std::exchange(parts_, {}); }

private:
  os::Remapping remapping_;
  Runtime::Parts parts_;
};

void *mapAndRecord(void *address, size_t length, int protection, int flags, int descriptor,
                   off_t offset) {
  Unmapping replaced(address, (flags & MAP_FIXED) != 0 ? length : 0);
  void *mapped = os::mmap(address, length, protection, flags, descriptor, offset);
  if (mapped == MAP_FAILED)
    return mapped;
  replaced.succeeded();
  if ((flags & (MAP_ANONYMOUS | MAP_LOCKED)) != 0 || length < LargeBytes ||
      addressOf(mapped) + length > AddressLimit)
    return mapped;
  withRuntime([&](Runtime &runtime) {
    if (const std::optional<Region> region =
            os::describeMapping(descriptor, (flags & MAP_SHARED) != 0, addressOf(mapped) - offset))
      runtime.fileMapped(pagesOf(mapped, length), *region);
  });
  return mapped;
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

PAGEHINT_API void *mmap(void *address, size_t length, int protection, int flags, int descriptor,
                        off_t offset) noexcept {
  return mapAndRecord(address, length, protection, flags, descriptor, offset);
}

PAGEHINT_API void *mmap64(void *address, size_t length, int protection, int flags, int descriptor,
                          off64_t offset) noexcept {
  return mapAndRecord(address, length, protection, flags, descriptor, offset);
}

PAGEHINT_API int munmap(void *address, size_t length) noexcept {
  Unmapping removed(address, length);
  const int result = os::munmap(address, length);
  if (result == 0)
    removed.succeeded();
  return result;
}

PAGEHINT_API int madvise(void *address, size_t length, int advice) noexcept {
  bool isScratch = false;
  if ((advice == MADV_DONTNEED || advice == MADV_FREE) && Runtime::hasSeenScratch() &&
      addressOf(address) % os::pageBytes() == 0)
    withRuntime(
        [&](Runtime &runtime) { isScratch = runtime.zeroScratch(pagesOf(address, length)); });
  // The kernel refuses MADV_FREE for a file, and zeroing at once is one of its allowed outcomes.
  return os::madvise(address, length, isScratch ? MADV_DONTNEED : advice);
}

PAGEHINT_API void *mremap(void *address, size_t length, size_t newLength, int flags, ...) noexcept {
  void *target = nullptr;
  if ((flags & (MREMAP_FIXED | MREMAP_DONTUNMAP)) != 0) {
    va_list arguments;
    va_start(arguments, flags);
    target = va_arg(arguments, void *);
    va_end(arguments);
  }
  Unmapping replaced(target, (flags & MREMAP_FIXED) != 0 ? newLength : 0);
  Unmapping source(address, length);
  void *moved = os::mremap(address, length, newLength, flags, target);
  if (moved == MAP_FAILED)
    return moved;
  replaced.succeeded();
  if (Runtime::Parts parts = source.succeeded();
      !parts.empty() && parts.front().first.begin == addressOf(address)) {
    Region &region = parts.front().second;
    region.origin += addressOf(moved) - addressOf(address);
    withRuntime([&](Runtime &runtime) { runtime.fileMapped(pagesOf(moved, newLength), region); });
  }
  return moved;
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
