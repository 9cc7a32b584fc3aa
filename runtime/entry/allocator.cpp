// The malloc family, which operator new comes to as well. It passes each call to the C library, the
// arenas or the large heap.
#include "entry/later_allocator.h"
#include "entry/runtime.h"
#include "entry/small_allocations.h"
#include "entry/thread_records.h"
#include "os/code_places.h"
#include "os/virtual_memory.h"

#include <bit>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <malloc.h>
#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

constexpr Runtime::Signals Quick = Runtime::Signals::BlockedOnceNeeded;

bool isInArena(const void *pointer) {
  const SmallHeap *heap = Runtime::smallHeap();
  return heap != nullptr && heap->owns(pointer);
}

/// Whether the pointer is known to have a size word, without a look-up. Programs that fit feel
/// every instruction that comes after this.
bool isSurelyChunk() { return threadCredit > 0 && Runtime::smallHeap() == nullptr; }

bool mayBeLarge(const void *pointer) {
  return chunkBytes(pointer) >= LargeBytes && !Runtime::isBusyOnThisThread();
}

/// Returns false for a pointer that is the C library's alone.
[[gnu::noinline]] bool deallocateLarge(void *pointer) {
  using Freed = LargeHeap::Freed;
  const Freed freed = Runtime::with(
      [&](Runtime &runtime) { return runtime.largeHeap().deallocate(pointer); }, Quick);
  // This may wait for another thread's arena, and a handler on that thread for the runtime's lock.
  if (freed == Freed::ButForLibc)
    __libc_free(pointer);
  return freed != Freed::Unknown;
}

void deallocateChunk(void *pointer) {
  if (!mayBeLarge(pointer) || !deallocateLarge(pointer)) {
    refund(chunkBytes(pointer));
    __libc_free(pointer);
  }
}

/// A function that takes a work array on every call would pay for a lock and a record each time,
/// and the C library for next to nothing. So a thread keeps the last one that it freed, record and
/// all, while the program fits.
class SpareChunk {
public:
  bool keep(void *pointer) {
    if (!mayBeLarge(pointer) || chunkBytes(pointer) > LargestBytes ||
        (sizeWord(pointer) & MappedChunkFlag) != 0 || Runtime::isPaging() ||
        Runtime::mayHavePolicies || !isReleasedAtExit())
      return false;
    release();
    chunk_ = pointer;
    return true;
  }

  /// Null unless the C library would give `bytes` a chunk of just this size.
  void *take(size_t bytes) {
    const bool suits =
        chunk_ != nullptr && libcUsableSize(chunk_) - bytes < alignof(std::max_align_t);
    return suits ? std::exchange(chunk_, nullptr) : nullptr;
  }

  void release() {
    if (chunk_ != nullptr)
      deallocateChunk(std::exchange(chunk_, nullptr));
  }

private:
  static constexpr size_t LargestBytes = 4 * MiB + PageBytes;

  bool isReleasedAtExit() {
    static const pthread_key_t Key = [] {
      pthread_key_t key = PTHREAD_KEYS_MAX;
      pthread_key_create(&key, [](void *self) { static_cast<SpareChunk *>(self)->release(); });
      return key;
    }();
    return pthread_getspecific(Key) != nullptr || pthread_setspecific(Key, this) == 0;
  }

  void *chunk_ = nullptr;
};

[[gnu::tls_model("initial-exec")]] constinit thread_local SpareChunk spareChunk;

bool belongsInArena(size_t bytes, bool zeroed) {
  return Runtime::hasManyMappings() ||
         (Runtime::isPaging() && isBetterPacked(bytes, zeroed) &&
          !Runtime::with([&](Runtime &runtime) { return runtime.space().placer.makeRoom(bytes); }));
}

/// Lets the summary of the run say where an array was allocated.
[[gnu::noinline]] void nameByCallers(void *pointer, size_t bytes) {
  const ErrnoGuard errnoGuard;
  const os::SignalsBlocked noHandler;
  const os::CancellationHeld noCancellation;
  const std::string callers = os::placesOfCallers();
  Runtime::with([&](Runtime &runtime) {
    runtime.space().table.nameArray(
        os::innerPages({addressOf(pointer), addressOf(pointer) + bytes}), callers);
  });
}

void *allocateLarge(size_t bytes, size_t alignment, bool zeroed, const void *caller) noexcept {
  // The C library refuses what no address space could hold.
  if (bytes >= AddressLimit || Runtime::isBusyOnThisThread())
    return charged(libcAllocate(bytes, alignment, zeroed));
  if (void *spare = alignment <= 1 && !zeroed ? spareChunk.take(bytes) : nullptr)
    return spare;
  spareChunk.release();
  const bool mayShare =
      !isSystemCode(caller) && std::max(bytes, alignment) <= SmallHeap::LargestBytes;
  void *pointer = mayShare && belongsInArena(bytes, zeroed)
                      ? allocateInArena(bytes, alignment, zeroed)
                      : nullptr;
  if (pointer == nullptr && !Runtime::isPaging())
    pointer = Runtime::with(
        [&](Runtime &runtime) {
          return runtime.largeHeap().allocateIfItFits(bytes, alignment, zeroed);
        },
        Quick);
  if (pointer == nullptr)
    pointer = Runtime::with(
        [&](Runtime &runtime) { return runtime.largeHeap().allocate(bytes, alignment, zeroed); });
  if (pointer == nullptr)
    errno = ENOMEM;
  else if (bytes >= Runtime::smallestNamedBytes() && !isInArena(pointer))
    nameByCallers(pointer, bytes);
  return pointer;
}

/// Beside a later allocator no thread ever has credit, so every call comes here.
[[gnu::noinline]] void *allocateSlowly(size_t bytes, size_t alignment, bool zeroed,
                                       const void *caller) noexcept {
  const LaterAllocator *later = LaterAllocator::find();
  if (zeroed && (later != nullptr ? Runtime::isBusyOnThisThread() : os::HelperThread::isCurrent()))
    if (void *record = thread_records::allocate(bytes))
      return record;
  if (later != nullptr)
    return later->allocate(bytes, alignment, zeroed);
  return bytes >= LargeBytes ? allocateLarge(bytes, alignment, zeroed, caller)
                             : allocateWithoutCredit(bytes, alignment, zeroed, caller);
}

[[gnu::always_inline]] inline void *allocate(size_t bytes, size_t alignment, bool zeroed,
                                             const void *caller) {
  if (bytes >= LargeBytes || threadCredit <= 0) [[unlikely]]
    return allocateSlowly(bytes, alignment, zeroed, caller);
  return charged(libcAllocate(bytes, alignment, zeroed));
}

void *allocateAligned(size_t alignment, size_t bytes, const void *caller) {
  if (alignment >= AddressLimit)
    return charged(__libc_memalign(alignment, bytes));
  return allocate(bytes, std::bit_ceil(alignment), false, caller);
}

[[gnu::noinline]] void deallocate(void *pointer) noexcept {
  if (thread_records::owns(pointer))
    return;
  if (const LaterAllocator *later = LaterAllocator::find()) {
    later->free(pointer);
  } else if (isInArena(pointer)) {
    deallocateInArena(pointer);
  } else if (!spareChunk.keep(pointer)) {
    deallocateChunk(pointer);
  }
}

size_t usableSize(void *pointer) {
  if (thread_records::owns(pointer))
    return thread_records::UsableBytes;
  if (const LaterAllocator *later = LaterAllocator::find())
    return later->usableSize(pointer);
  if (isInArena(pointer))
    return Runtime::smallHeap()->usableSize(pointer);
  std::optional<size_t> bytes;
  if (mayBeLarge(pointer))
    bytes = Runtime::with([&](Runtime &runtime) { return runtime.largeHeap().usableSize(pointer); },
                          Quick);
  return bytes ? *bytes : libcUsableSize(pointer);
}

[[gnu::always_inline]] inline void *resizeSmall(void *pointer, size_t bytes) {
  bytes = resizedBytes(libcUsableSize(pointer), bytes);
  if (bytes == 0)
    return pointer;
  const size_t before = chunkBytes(pointer);
  void *resized = __libc_realloc(pointer, bytes);
  if (resized != nullptr)
    refund(before, chunkBytes(resized));
  return resized;
}

/// Null if the contents have to be copied to a new allocation.
void *resize(void *pointer, size_t bytes, const void *caller) {
  if (isInArena(pointer)) {
    SmallHeap &heap = *Runtime::smallHeap();
    const bool stays = bytes <= SmallHeap::LargestBytes && bytes >= heap.usableSize(pointer) / 4 &&
                       heap.growInPlace(pointer, bytes);
    return stays ? pointer : nullptr;
  }
  if (thread_records::owns(pointer))
    return nullptr;
  if (mayBeLarge(pointer))
    return bytes >= AddressLimit
               ? nullptr
               : Runtime::with(
                     [&](Runtime &runtime) { return runtime.largeHeap().resize(pointer, bytes); },
                     Quick);
  const bool staysSmall = bytes < LargeBytes &&
                          (threadCredit > 0 || bytes < chunkBytes(pointer) || obtainCredit(caller));
  return staysSmall ? resizeSmall(pointer, bytes) : nullptr;
}

/// A vector that has grown slowly is cold but for its end, and so is the place that it moves to.
/// Copying would wait for each page in turn, and a hint would come too late. The allocator's
/// records lie just beside it.
void readAheadForCopy(const void *pointer, size_t bytes) {
  constexpr size_t RecordBytes = 64;
  if (bytes < 2 * PageBytes || bytes >= LargeBytes || !Runtime::isPaging())
    return;
  const ErrnoGuard errnoGuard;
  const uintptr_t begin = addressOf(pointer);
  os::advise(os::wholePages({begin - RecordBytes, begin + bytes + RecordBytes}), MADV_WILLNEED);
}

[[gnu::noinline]] void *reallocate(void *pointer, size_t bytes, const void *caller) noexcept {
  if (pointer == nullptr)
    return allocate(bytes, 1, false, caller);
  if (bytes == 0) {
    deallocate(pointer);
    return nullptr;
  }
  if (const LaterAllocator *later = LaterAllocator::find();
      later != nullptr && !thread_records::owns(pointer))
    return later->realloc(pointer, bytes);
  const bool mayHaveMarks = Runtime::mayHaveDiscardable.load(std::memory_order_relaxed);
  const size_t held = mayHaveMarks || Runtime::isPaging() ? usableSize(pointer) : 0;
  // A part that is given up and then taken again must not come back with its marks.
  if (mayHaveMarks && held >= PageBytes)
    pagehint_mark_needed(pointer, static_cast<ptrdiff_t>(held));
  // One that grows by a little at a time usually does so in place.
  if (bytes > held + held / 8)
    readAheadForCopy(pointer, held);
  if (void *resized = resize(pointer, bytes, caller))
    return resized;
  void *copy = allocate(bytes, 1, false, caller);
  if (copy == nullptr)
    return nullptr;
  static const std::array<char, 2> Tags{};
  const size_t kept = std::min(bytes, usableSize(pointer));
  readAheadForCopy(copy, kept);
  if (kept < LargeBytes)
    std::memcpy(copy, pointer, kept);
  else
    pagehint_memmove(copy, pointer, kept, 1, 1, addressOf(Tags.data()));
  deallocate(pointer);
  return copy;
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

PAGEHINT_API void *malloc(size_t bytes) noexcept {
  return allocate(bytes, 1, false, __builtin_return_address(0));
}

PAGEHINT_API void *calloc(size_t count, size_t size) noexcept {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes))
    return __libc_calloc(count, size);
  return allocate(bytes, 1, true, __builtin_return_address(0));
}

PAGEHINT_API void *realloc(void *pointer, size_t bytes) noexcept {
  if (pointer != nullptr && bytes > 0 && bytes < LargeBytes && isSurelyChunk() &&
      chunkBytes(pointer) < LargeBytes &&
      !Runtime::mayHaveDiscardable.load(std::memory_order_relaxed)) [[likely]]
    return resizeSmall(pointer, bytes);
  return reallocate(pointer, bytes, __builtin_return_address(0));
}

PAGEHINT_API void free(void *pointer) noexcept {
  if (pointer == nullptr)
    return;
  if (isSurelyChunk() && tryRefund(chunkBytes(pointer))) [[likely]]
    __libc_free(pointer);
  else
    deallocate(pointer);
}

PAGEHINT_API void *memalign(size_t alignment, size_t bytes) noexcept {
  return allocateAligned(alignment, bytes, __builtin_return_address(0));
}

PAGEHINT_API void *aligned_alloc(size_t alignment, size_t bytes) noexcept {
  return allocateAligned(alignment, bytes, __builtin_return_address(0));
}

PAGEHINT_API int posix_memalign(void **result, size_t alignment, size_t bytes) noexcept {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void *))
    return EINVAL;
  void *pointer = allocateAligned(alignment, bytes, __builtin_return_address(0));
  if (pointer == nullptr)
    return ENOMEM;
  *result = pointer;
  return 0;
}

PAGEHINT_API void *valloc(size_t bytes) noexcept {
  return allocateAligned(os::pageBytes(), bytes, __builtin_return_address(0));
}

PAGEHINT_API void *pvalloc(size_t bytes) noexcept {
  return allocateAligned(os::pageBytes(), std::max(bytes, alignUp(bytes, os::pageBytes())),
                         __builtin_return_address(0));
}

PAGEHINT_API size_t malloc_usable_size(void *pointer) noexcept {
  return pointer == nullptr ? 0 : usableSize(pointer);
}

} // extern "C"
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
