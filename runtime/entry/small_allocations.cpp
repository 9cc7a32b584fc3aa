#include "entry/small_allocations.h"

#include "entry/discards.h"
#include "entry/runtime.h"
#include "memory/arena_sweep.h"
#include "memory/libc_memory.h"
#include "os/modules.h"

#include <gnu/libc-version.h>
#include <link.h>

namespace pagehint {
namespace {

/// What the C library and the loader allocate for themselves must stay ordinary: a child changes
/// streams and thread records before it has its own scratch.
struct SystemCode {
  std::array<AddressRange, 2> modules;
  /// Functions of theirs that allocate the program's data.
  std::array<AddressRange, 4> exceptions;

  bool contains(uintptr_t address) const {
    const auto holds = [&](AddressRange range) { return range.contains(address); };
    return std::ranges::any_of(modules, holds) && std::ranges::none_of(exceptions, holds);
  }
};

SystemCode systemCode;
pthread_key_t creditReturnKey;
std::atomic<bool> isReady = false;
std::atomic<bool> wasCalled = false;

void setCredit(ptrdiff_t credit) {
  Runtime::smallQuota.take(credit - std::exchange(threadCredit, credit));
}

void hint(ArenaSweep &sweep, const void *pointer) {
  if (const std::optional<ArenaSweep::Strip> strip = sweep.reach(addressOf(pointer)))
    pagehint_prefetch_release_block(
        pointerTo(strip->ahead.begin), static_cast<ptrdiff_t>(strip->ahead.size()),
        PAGEHINT_SWEEP | PAGEHINT_WRITE, pointerTo(strip->behind.begin),
        static_cast<ptrdiff_t>(strip->behind.size()), 1, addressOf(&sweep));
}

[[gnu::tls_model("initial-exec")]] thread_local ArenaSweep allocating;
[[gnu::tls_model("initial-exec")]] thread_local ArenaSweep freeing;

/// Ordinary memory serves after all if there is no arena.
AddressRange newArena() {
  return Runtime::with([&](Runtime &runtime) {
    const Result<AddressRange> arena = runtime.newArena();
    if (Placer &placer = runtime.space().placer; !arena) {
      placer.warnOfNoScratch(arena.error());
      placer.considerSmall(false);
    }
    return arena ? *arena : AddressRange{};
  });
}

} // namespace

void findSystemCode() {
  const auto codeOf = [](const char *name) { return os::codeOf(dlsym(RTLD_NEXT, name)); };
  systemCode = {
      {os::moduleAround(addressOf(gnu_get_libc_version())), os::moduleAround(_r_debug.r_brk)},
      {codeOf("strdup"), codeOf("strndup"), codeOf("wcsdup"), codeOf("getdelim")}};
  pthread_key_create(&creditReturnKey, [](void *) { setCredit(0); });
  isReady.store(true, std::memory_order_release);
}

bool isSystemCode(const void *caller) {
  return !isReady.load(std::memory_order_acquire) || systemCode.contains(addressOf(caller));
}

bool hasAllocatedSmall() { return wasCalled; }

void returnCredit() {
  if (isReady.load(std::memory_order_acquire))
    pthread_setspecific(creditReturnKey, &threadCredit);
  setCredit(std::min(threadCredit, CreditStep));
}

bool obtainCredit(const void *caller) {
  const SmallQuota &quota = Runtime::smallQuota;
  if (!wasCalled.load(std::memory_order_relaxed))
    wasCalled = true;
  if (isSystemCode(caller) || Runtime::isBusyOnThisThread())
    return true;
  pthread_setspecific(creditReturnKey, &threadCredit);
  if (static std::atomic<bool> isDone = false; !quota.hasRoom() && !isDone.exchange(true))
    keepSmallAllocationsInHeaps();
  if (!quota.hasRoom() && !quota.isFinal())
    Runtime::with([&](Runtime &runtime) { runtime.space().placer.considerSmall(true); });
  if (!quota.hasRoom())
    return false;
  setCredit(CreditStep);
  return true;
}

void *allocateWithoutCredit(size_t bytes, size_t alignment, bool zeroed,
                            const void *caller) noexcept {
  if (alignment <= SmallHeap::LargestBytes && !obtainCredit(caller)) {
    if (void *pointer = allocateInArena(bytes, alignment, zeroed))
      return pointer;
    setCredit(CreditStep);
  }
  return charged(libcAllocate(bytes, alignment, zeroed));
}

void *allocateInArena(size_t bytes, size_t alignment, bool zeroed) {
  SmallHeap *heap = Runtime::smallHeap();
  void *pointer = heap == nullptr ? nullptr : heap->allocate(bytes, alignment);
  if (pointer == nullptr) {
    const AddressRange arena = newArena();
    if (arena.empty())
      return nullptr;
    pointer = Runtime::smallHeap()->allocateFromNew(arena, bytes, alignment);
  }
  if (bytes < LargeBytes || zeroed)
    hint(allocating, pointer);
  return zeroed ? std::memset(pointer, 0, bytes) : pointer;
}

void deallocateInArena(void *pointer) {
  hint(freeing, pointer);
  discardBeforeReuse(pointer);
  const AddressRange empty = Runtime::smallHeap()->deallocate(pointer);
  if (!empty.empty() && !Runtime::isBusyOnThisThread())
    Runtime::with([&](Runtime &runtime) { runtime.space().unmap(empty); });
}

} // namespace pagehint
