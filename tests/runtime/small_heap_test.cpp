#include "memory/small_heap.h"

#include "os/virtual_memory.h"

#include <cstring>
#include <gtest/gtest.h>
#include <random>
#include <thread>

namespace pagehint {
namespace {

/// A heap that is given arenas of ordinary memory.
class SmallHeapTest : public testing::Test {
protected:
  /// Arenas stay mapped until now, because ThreadSanitizer does not see their addresses reused.
  ~SmallHeapTest() override {
    for (const AddressRange &arena : arenas)
      os::unmap(arena);
  }

  char *allocate(size_t bytes, size_t alignment = 16) {
    if (void *pointer = heap.allocate(bytes, alignment))
      return static_cast<char *>(pointer);
    const AddressRange arena =
        os::reserve(SmallHeap::ArenaBytes, SmallHeap::ArenaBytes).value_or(AddressRange{});
    EXPECT_TRUE(os::replaceWithOrdinary(arena));
    void *pointer = heap.allocateFromNew(arena, bytes, alignment);
    const std::scoped_lock lock(mutex);
    arenas.push_back(arena);
    return static_cast<char *>(pointer);
  }

  /// Returns allocations that take up `count` arenas, with only one in the last.
  std::vector<char *> fillArenas(size_t count) {
    std::vector<char *> pointers;
    while (arenas.size() < count)
      pointers.push_back(allocate(SmallHeap::LargestBytes));
    return pointers;
  }

  std::unique_ptr<SmallHeap> owned = SmallHeap::create();
  SmallHeap &heap = *owned;
  std::mutex mutex;
  std::vector<AddressRange> arenas;
};

TEST_F(SmallHeapTest, OwnsOnlyItsArenasAndMeetsEveryAlignment) {
  EXPECT_EQ(heap.allocate(1, 16), nullptr);
  for (size_t alignment = 1; alignment <= SmallHeap::LargestBytes; alignment *= 2) {
    const char *pointer = allocate(100, alignment);
    ASSERT_TRUE(heap.owns(pointer));
    EXPECT_EQ(addressOf(pointer) % std::max(alignment, alignof(std::max_align_t)), 0);
    EXPECT_GE(heap.usableSize(pointer), 100);
  }
  EXPECT_FALSE(heap.owns(&heap));
}

TEST_F(SmallHeapTest, GrowsInPlaceOnlyIntoFreeSpace) {
  char *first = allocate(1000);
  char *second = allocate(1000);
  allocate(1000);
  EXPECT_FALSE(heap.growInPlace(first, 1800));
  heap.deallocate(second);
  EXPECT_TRUE(heap.growInPlace(first, 1800));
  EXPECT_GE(heap.usableSize(first), 1800);
  EXPECT_FALSE(heap.growInPlace(first, 4000));
}

TEST_F(SmallHeapTest, ReturnsEachArenaThatAnotherThreadEmptiesButNotTheOneInUse) {
  const std::vector<char *> pointers = fillArenas(3);
  std::vector<AddressRange> returned;
  std::jthread([&] {
    for (char *pointer : pointers)
      if (const AddressRange arena = heap.deallocate(pointer); !arena.empty())
        returned.push_back(arena);
  }).join();
  EXPECT_EQ(returned, (std::vector{arenas[0], arenas[1]}));
  EXPECT_FALSE(heap.owns(pointers.front()));
  EXPECT_TRUE(heap.owns(pointers.back()));
}

TEST_F(SmallHeapTest, GoesBackToAnArenaThatHasRoomAgain) {
  const std::vector<char *> pointers = fillArenas(2);
  heap.deallocate(pointers[0]);
  heap.deallocate(pointers[1]);
  size_t inFirst = 0;
  while (const void *pointer = heap.allocate(SmallHeap::LargestBytes, 16))
    inFirst += arenas[0].contains(addressOf(pointer)) ? 1 : 0;
  EXPECT_EQ(inFirst, 2);
}

TEST_F(SmallHeapTest, ThreadsThatFreeAndGrowEachOthersAllocationsLoseNothing) {
  // More threads than shards, so that some share one.
  constexpr unsigned Threads = 10;
  constexpr int Rounds = 1000;
  struct Allocation {
    char *pointer = nullptr;
    size_t bytes = 0;
    char filler = 0;
  };
  struct Slot {
    std::mutex mutex;
    Allocation allocation;
  };
  std::array<Slot, 64> slots;
  std::atomic<size_t> faults = 0;
  std::atomic<size_t> grown = 0;

  const auto work = [&](unsigned seed) {
    std::minstd_rand random(seed);
    for (int round = 0; round < Rounds; ++round) {
      const size_t alignment = size_t{8} << random() % 8;
      Allocation held{.bytes = 1 + random() % 600, .filler = static_cast<char>(random())};
      held.pointer = allocate(held.bytes, alignment);
      faults += addressOf(held.pointer) % alignment;
      std::memset(held.pointer, held.filler, held.bytes);
      {
        Slot &slot = slots.at(random() % slots.size());
        const std::scoped_lock lock(slot.mutex);
        std::swap(held, slot.allocation);
      }
      if (held.pointer == nullptr)
        continue;
      if (heap.growInPlace(held.pointer, 2 * held.bytes)) {
        ++grown;
        std::memset(held.pointer + held.bytes, held.filler,
                    heap.usableSize(held.pointer) - held.bytes);
        held.bytes *= 2;
      }
      faults += held.bytes - std::count(held.pointer, held.pointer + held.bytes, held.filler);
      heap.deallocate(held.pointer);
    }
  };
  std::vector<std::jthread> threads;
  for (unsigned seed = 1; seed <= Threads; ++seed)
    threads.emplace_back(work, seed);
  threads.clear();
  EXPECT_EQ(faults, 0);
  EXPECT_GT(grown, 0);
}

} // namespace
} // namespace pagehint
