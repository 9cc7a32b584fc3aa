#include "entry/allocator_twins.h"

#include "entry/later_allocator.h"
#include "entry/thread_chain.h"
#include "os/modules.h"
#include "reorder/twins.h"
#include "support/errno_guard.h"

#include <cstdlib>
#include <cstring>
#include <malloc.h>

namespace pagehint {
namespace {

AddressRange blockAt(void *pointer) {
  return {addressOf(pointer), addressOf(pointer) + malloc_usable_size(pointer)};
}

/// A large block is new from the kernel in a plain build, and some programs count on its zeros.
void *reuseFreed(size_t bytes) {
  std::optional<AddressRange> block;
  thread_chain::with([&](Chain &chain) { block = chain.reuseFreed(bytes); });
  if (!block)
    return nullptr;
  void *pointer = pointerTo(block->begin);
  pagehint_mark_needed(pointer, static_cast<ptrdiff_t>(block->size()));
  if (pagehint_defer_memset(pointer, 0, bytes, 0, 0) == 0)
    std::memset(pointer, 0, bytes);
  return pointer;
}

/// What the chain keeps would have been freed by now, so a failure counts only once it has been.
template <typename Allocate>
void *allocateBy(Allocate allocate) {
  const int before = errno;
  if (void *pointer = allocate()) {
    const AddressRange block = blockAt(pointer);
    thread_chain::withAll([&](Chain &chain) { chain.noteAllocation(block); });
    return pointer;
  }
  errno = before;
  thread_chain::end(Ending::Barrier);
  return allocate();
}

void *twinOfMalloc(size_t bytes) {
  void *pointer = reuseFreed(bytes);
  return pointer != nullptr ? pointer : allocateBy([&] { return std::malloc(bytes); });
}

void *twinOfCalloc(size_t count, size_t size) {
  size_t bytes = 0;
  void *pointer = __builtin_mul_overflow(count, size, &bytes) ? nullptr : reuseFreed(bytes);
  return pointer != nullptr ? pointer : allocateBy([&] { return std::calloc(count, size); });
}

void *twinOfAlignedAlloc(size_t alignment, size_t bytes) {
  return allocateBy([&] { return std::aligned_alloc(alignment, bytes); });
}

void twinOfFree(void *pointer) {
  if (pointer == nullptr)
    return;
  const AddressRange block = blockAt(pointer);
  thread_chain::withOthers([&](Chain &chain) { chain.runBeforeLibraryUses(block, true); });
  bool isKept = false;
  thread_chain::with([&](Chain &chain) { isKept = chain.keepFreed(block); });
  if (!isKept)
    std::free(pointer);
}

/// After a failure no nest waits, and the library's own calls the handler or throws.
void *twinOfNew(size_t bytes) {
  void *pointer = twinOfMalloc(std::max<size_t>(bytes, 1));
  return pointer != nullptr ? pointer
                            : reinterpret_cast<void *(*)(size_t)>(os::findSymbol("_Znwm"))(bytes);
}

struct Twin {
  const void *entry;
  const void *code;
};

template <typename Function>
Twin twin(const char *name, Function *code) {
  return {entryOf(os::findSymbol(name)), reinterpret_cast<const void *>(code)};
}

/// The functions of one set call each other, so one that is replaced rules out all.
std::vector<Twin> findTwins() {
  const ErrnoGuard errnoGuard;
  std::vector<Twin> twins;
  const auto addIfIn = [&](AddressRange module, std::initializer_list<Twin> set) {
    const bool isWhole = std::ranges::all_of(
        set, [&](const Twin &one) { return module.contains(addressOf(one.entry)); });
    if (isWhole)
      twins.insert(twins.end(), set);
    return isWhole;
  };
  if (LaterAllocator::find() == nullptr &&
      addIfIn(os::moduleAround(reinterpret_cast<uintptr_t>(findTwins)),
              {twin("malloc", twinOfMalloc), twin("calloc", twinOfCalloc),
               twin("aligned_alloc", twinOfAlignedAlloc), twin("free", twinOfFree)}))
    addIfIn(os::cxxLibrary(),
            {twin("_Znwm", twinOfNew), twin("_Znam", twinOfNew), twin("_ZdlPv", twinOfFree),
             twin("_ZdaPv", twinOfFree), twin("_ZdlPvm", twinOfFree), twin("_ZdaPvm", twinOfFree)});
  return twins;
}

} // namespace

const void *allocatorTwinOf(const void *entry) {
  static const std::vector<Twin> &twins = *new std::vector(findTwins());
  const auto found = std::ranges::find(twins, entry, &Twin::entry);
  return found != twins.end() ? found->code : nullptr;
}

} // namespace pagehint
