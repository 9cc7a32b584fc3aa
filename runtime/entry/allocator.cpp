// The malloc family. Small requests go straight to the C library, and operator new comes here too.
#include "entry/runtime.h"
#include "memory/libc_allocator.h"
#include "os/virtual_memory.h"

#include <bit>
#include <cerrno>
#include <cstdlib>
#include <dlfcn.h>
#include <malloc.h>
#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

/// The C library refuses what no address space could hold.
bool isOurs(size_t bytes) {
  return bytes >= LargeBytes && bytes < AddressLimit && !Runtime::isBusyOnThisThread();
}

bool mayBeOurs(const void *pointer) {
  return pointer != nullptr && chunkBytes(pointer) >= LargeBytes && !Runtime::isBusyOnThisThread();
}

[[gnu::noinline]] void *allocateLarge(size_t bytes, size_t alignment, bool zeroed) noexcept {
  try {
    if (void *pointer = Runtime::get().allocate(bytes, alignment, zeroed))
      return pointer;
  } catch (const std::bad_alloc &) { // NOLINT(bugprone-empty-catch)
  }
  errno = ENOMEM;
  return nullptr;
}

[[gnu::noinline]] void deallocateLarge(void *pointer) noexcept {
  try {
    Runtime::get().deallocate(pointer);
  } catch (const std::bad_alloc &) { // NOLINT(bugprone-empty-catch): the memory leaks
  }
}

void *allocateAligned(size_t alignment, size_t bytes) {
  if (!isOurs(bytes) || alignment >= AddressLimit)
    return __libc_memalign(alignment, bytes);
  return allocateLarge(bytes, std::bit_ceil(alignment), false);
}

size_t libcUsableSize(void *pointer) {
  // The one function that glibc exports under no second name.
  static const auto Function = reinterpret_cast<size_t (*)(void *)>(
      dlsym(dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD), "malloc_usable_size"));
  return Function(pointer);
}

size_t usableSize(void *pointer) {
  if (mayBeOurs(pointer))
    if (const std::optional<size_t> bytes = Runtime::get().usableSize(pointer))
      return *bytes;
  return libcUsableSize(pointer);
}

void *resizeInPlace(void *pointer, size_t bytes) noexcept {
  try {
    return mayBeOurs(pointer) && bytes < AddressLimit ? Runtime::get().resize(pointer, bytes)
                                                      : nullptr;
  } catch (const std::bad_alloc &) {
    return nullptr;
  }
}

[[gnu::noinline]] void *reallocateLarge(void *pointer, size_t bytes) {
  if (bytes == 0) {
    deallocateLarge(pointer);
    return nullptr;
  }
  if (void *resized = resizeInPlace(pointer, bytes))
    return resized;
  void *copy = isOurs(bytes) ? allocateLarge(bytes, 1, false) : __libc_malloc(bytes);
  if (copy == nullptr || pointer == nullptr)
    return copy;
  static const std::array<char, 2> Tags{};
  pagehint_memmove(copy, pointer, std::min(bytes, usableSize(pointer)), 1, 1,
                   addressOf(Tags.data()));
  deallocateLarge(pointer);
  return copy;
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

PAGEHINT_API void *malloc(size_t bytes) noexcept {
  return isOurs(bytes) ? allocateLarge(bytes, 1, false) : __libc_malloc(bytes);
}

PAGEHINT_API void *calloc(size_t count, size_t size) noexcept {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes) || !isOurs(bytes))
    return __libc_calloc(count, size);
  return allocateLarge(bytes, 1, true);
}

PAGEHINT_API void *realloc(void *pointer, size_t bytes) noexcept {
  if (isOurs(bytes) || mayBeOurs(pointer))
    return reallocateLarge(pointer, bytes);
  return __libc_realloc(pointer, bytes);
}

PAGEHINT_API void free(void *pointer) noexcept {
  if (mayBeOurs(pointer))
    deallocateLarge(pointer);
  else
    __libc_free(pointer);
}

PAGEHINT_API void *memalign(size_t alignment, size_t bytes) noexcept {
  return allocateAligned(alignment, bytes);
}

PAGEHINT_API void *aligned_alloc(size_t alignment, size_t bytes) noexcept {
  return allocateAligned(alignment, bytes);
}

PAGEHINT_API int posix_memalign(void **result, size_t alignment, size_t bytes) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void *))
    return EINVAL;
  void *pointer = allocateAligned(alignment, bytes);
  if (pointer == nullptr)
    return ENOMEM;
  *result = pointer;
  return 0;
}

PAGEHINT_API void *valloc(size_t bytes) noexcept { return allocateAligned(os::pageBytes(), bytes); }

PAGEHINT_API size_t malloc_usable_size(void *pointer) noexcept { return usableSize(pointer); }

} // extern "C"
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
