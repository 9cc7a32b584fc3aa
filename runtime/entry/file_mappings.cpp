// mmap and its relatives, which tell the runtime of the files that the program maps, and make
// scratch behave as the ordinary memory that the program takes it for.
#include "entry/runtime.h"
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

std::optional<Region> unmapping(void *address, size_t length) {
  std::optional<Region> region;
  // The kernel refuses an address that is not on a page boundary.
  if ((Runtime::hasSeenFiles() || Runtime::hasSeenScratch()) &&
      addressOf(address) % os::pageBytes() == 0)
    withRuntime([&](Runtime &runtime) { region = runtime.unmapping(pagesOf(address, length)); });
  return region;
}

void *mapAndRecord(void *address, size_t length, int protection, int flags, int descriptor,
                   off_t offset) {
  if ((flags & MAP_FIXED) != 0)
    unmapping(address, length);
  void *mapped = os::mmap(address, length, protection, flags, descriptor, offset);
  if (mapped == MAP_FAILED || (flags & (MAP_ANONYMOUS | MAP_LOCKED)) != 0 || length < LargeBytes ||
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
  unmapping(address, length);
  return os::munmap(address, length);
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
  if ((flags & MREMAP_FIXED) != 0)
    unmapping(target, newLength);
  std::optional<Region> region = unmapping(address, length);
  void *moved = os::mremap(address, length, newLength, flags, target);
  if (region) {
    const AddressRange now =
        moved == MAP_FAILED ? pagesOf(address, length) : pagesOf(moved, newLength);
    region->origin += now.begin - addressOf(address);
    withRuntime([&](Runtime &runtime) { runtime.fileMapped(now, *region); });
  }
  return moved;
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
