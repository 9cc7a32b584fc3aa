#include "memory/own_heap.h"

#include "os/files.h"
#include "os/float_guard.h"
#include "os/threads.h"
#include "os/virtual_memory.h"
#include "support/errno_guard.h"
#include "support/mutex.h"
#include "support/units.h"

#include <algorithm>
#include <array>
#include <memory_resource>
#include <sysexits.h>

namespace pagehint::own_heap {
namespace {

/// Holds the size, which the pool must be told again.
constexpr size_t HeaderBytes = alignof(std::max_align_t);

/// Near `ulimit -v` or vm.max_map_count the kernel maps nothing more, just when the program needs
/// free and munmap to work. These pages are then used instead, and cost no memory until they are.
class SparePages {
public:
  void *allocate(size_t bytes) {
    const size_t count = pagesFor(bytes);
    for (size_t end = 0, run = 0; end < isTaken_.size();) {
      run = isTaken_[end++] ? 0 : run + 1;
      if (run == count) {
        std::fill_n(&isTaken_[end - count], count, true);
        return &storage_[(end - count) * PageBytes];
      }
    }
    return nullptr;
  }

  /// Returns false for memory that is from elsewhere.
  bool deallocate(void *memory, size_t bytes) {
    const size_t offset = addressOf(memory) - addressOf(storage_.data());
    if (offset < storage_.size())
      std::fill_n(&isTaken_[offset / PageBytes], pagesFor(bytes), false);
    return offset < storage_.size();
  }

private:
  static constexpr size_t Count = 224;

  static size_t pagesFor(size_t bytes) { return alignUp(bytes, PageBytes) / PageBytes; }

  alignas(PageBytes) std::array<std::byte, Count * PageBytes> storage_{};
  std::array<bool, Count> isTaken_{};
};

constinit SparePages sparePages;

class Pages final : public std::pmr::memory_resource {
  void *do_allocate(size_t bytes, size_t) override {
    const ErrnoGuard errnoGuard;
    void *memory = os::mapOwn(bytes);
    // Records that were left half changed could cost the program its data, so there is no way back.
    if (memory == nullptr && (memory = sparePages.allocate(bytes)) == nullptr)
      os::stopProgram(
          "the runtime can map no memory for itself; raise ulimit -v or vm.max_map_count",
          EX_OSERR);
    return memory;
  }
  void do_deallocate(void *memory, size_t bytes, size_t) override {
    if (!sparePages.deallocate(memory, bytes))
      os::unmapOwn(memory, bytes);
  }
  bool do_is_equal(const memory_resource &other) const noexcept override { return this == &other; }
};

struct Heap {
  Pages pages;
  std::pmr::unsynchronized_pool_resource pool{
      {.max_blocks_per_chunk = 256, .largest_required_pool_block = 16 * KiB}, &pages};
};

constinit Mutex mutex;

std::pmr::memory_resource &pool() REQUIRES(mutex) {
  // Never destroyed, since the helpers run until the process ends.
  alignas(Heap) static std::array<std::byte, sizeof(Heap)> storage;
  static auto *const Instance = new (storage.data()) Heap;
  return Instance->pool;
}

} // namespace

void *allocate(size_t bytes) {
  const os::FloatGuard floatGuard;
  const os::CancellationHeld staysUntilUnlocked;
  const ScopedLock lock(mutex);
  auto *header = static_cast<size_t *>(pool().allocate(HeaderBytes + bytes));
  *header = HeaderBytes + bytes;
  return pointerTo(addressOf(header) + HeaderBytes);
}

void deallocate(void *pointer) {
  if (pointer == nullptr)
    return;
  auto *header = static_cast<size_t *>(pointerTo(addressOf(pointer) - HeaderBytes));
  const os::CancellationHeld staysUntilUnlocked;
  const ScopedLock lock(mutex);
  pool().deallocate(header, *header);
}

void lock() NO_THREAD_SAFETY_ANALYSIS { mutex.lock(); }
void unlock() NO_THREAD_SAFETY_ANALYSIS { mutex.unlock(); }

} // namespace pagehint::own_heap
