#include "memory/small_heap.h"

#include "os/virtual_memory.h"

#include <boost/interprocess/mem_algo/rbtree_best_fit.hpp>
#include <boost/interprocess/sync/mutex_family.hpp>

namespace pagehint {
namespace {

namespace interprocess = boost::interprocess;

/// It lies at the start of its arena, and keeps all its records there.
using Arena = interprocess::rbtree_best_fit<interprocess::null_mutex_family, void *,
                                            alignof(std::max_align_t)>;

/// A full arena gets another try each time that this much more of it is free.
constexpr size_t RoomyBytes = SmallHeap::ArenaBytes / 8;

/// Later versions of Boost take the size and alignment of an element, in place of its type.
bool expand(auto &arena, void *pointer, size_t bytes) {
  const auto command = interprocess::expand_fwd | interprocess::nothrow_allocation;
  size_t received = bytes;
  if constexpr (requires { arena.raw_allocation_command(command, bytes, received, pointer); })
    return arena.raw_allocation_command(command, bytes, received, pointer) != nullptr;
  else
    return arena.allocation_command(command, bytes, received, pointer, 1, 1) != nullptr;
}

Arena &arenaAt(uintptr_t address) {
  return *static_cast<Arena *>(pointerTo(alignDown(address, SmallHeap::ArenaBytes)));
}

void *allocateIn(uintptr_t arena, size_t bytes, size_t alignment) {
  return alignment <= Arena::Alignment ? arenaAt(arena).allocate(bytes)
                                       : arenaAt(arena).allocate_aligned(bytes, alignment);
}

} // namespace

// The table is mapped, so that only the parts of it that are used take memory.
std::unique_ptr<SmallHeap> SmallHeap::create() {
  auto *owners = static_cast<OwnerTable *>(os::mapOwn(sizeof(OwnerTable)));
  return std::unique_ptr<SmallHeap>(owners == nullptr ? nullptr : new SmallHeap(owners));
}

SmallHeap::SmallHeap(OwnerTable *owners)
    : owners_(owners, [](void *table) { os::unmapOwn(table, sizeof(OwnerTable)); }) {}

size_t SmallHeap::shardOfThread() {
  [[gnu::tls_model("initial-exec")]] thread_local size_t number = 0;
  if (number == 0)
    number = ++threads_;
  return number % ShardCount;
}

void *SmallHeap::allocate(size_t bytes, size_t alignment) {
  Shard &shard = shards_[shardOfThread()];
  const ScopedLock lock(shard.mutex);
  void *pointer = shard.current == 0 ? nullptr : allocateIn(shard.current, bytes, alignment);
  while (pointer == nullptr && !shard.roomy.empty()) {
    shard.current = shard.roomy.extract(shard.roomy.begin()).value();
    pointer = allocateIn(shard.current, bytes, alignment);
  }
  return pointer;
}

void *SmallHeap::allocateFromNew(AddressRange arena, size_t bytes, size_t alignment) {
  const size_t number = shardOfThread();
  Shard &shard = shards_[number];
  new (pointerTo(arena.begin)) Arena(ArenaBytes, 0);
  const ScopedLock lock(shard.mutex);
  ownerOf(pointerTo(arena.begin)).store(number + 1);
  // Another thread of the shard may have brought an arena meanwhile.
  if (shard.current != 0 && arenaAt(shard.current).get_free_memory() >= RoomyBytes)
    shard.roomy.insert(shard.current);
  shard.current = arena.begin;
  return allocateIn(shard.current, bytes, alignment);
}

AddressRange SmallHeap::deallocate(void *pointer) {
  Shard &shard = shardOf(pointer);
  const ScopedLock lock(shard.mutex);
  Arena &arena = arenaAt(addressOf(pointer));
  const uintptr_t begin = addressOf(&arena);
  const size_t before = arena.get_free_memory();
  arena.deallocate(pointer);
  if (begin == shard.current)
    return {};
  if (arena.all_memory_deallocated()) {
    shard.roomy.erase(begin);
    ownerOf(pointer).store(0);
    return {begin, begin + ArenaBytes};
  }
  if (arena.get_free_memory() / RoomyBytes > before / RoomyBytes)
    shard.roomy.insert(begin);
  return {};
}

bool SmallHeap::growInPlace(void *pointer, size_t bytes) {
  const ScopedLock lock(shardOf(pointer).mutex);
  return expand(arenaAt(addressOf(pointer)), pointer, bytes);
}

/// The size shares a word with bits that a neighbour changes.
size_t SmallHeap::usableSize(const void *pointer) {
  const ScopedLock lock(shardOf(pointer).mutex);
  return arenaAt(addressOf(pointer)).size(pointer);
}

void SmallHeap::lock() {
  for (Shard &shard : shards_)
    shard.mutex.lock();
}

void SmallHeap::unlock() {
  for (Shard &shard : shards_)
    shard.mutex.unlock();
}

} // namespace pagehint
