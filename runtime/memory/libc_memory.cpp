#include "memory/libc_memory.h"

#include "memory/libc_allocator.h"
#include "memory/placement.h"
#include "os/page_map.h"
#include "support/blocks.h"

#include <algorithm>
#include <cstring>

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" void *__libc_stack_end;

namespace pagehint {
namespace {

/// The heaps of other threads than the first lie on multiples of this size.
constexpr size_t ThreadHeapBytes = 64 * MiB;

/// What such a heap starts with.
struct HeapHeader {
  uintptr_t arena;
  uintptr_t previousHeap;
  size_t usedBytes;
  size_t writableBytes;
};

struct ChunkHeader {
  size_t paddingBytes;
  size_t sizeAndFlags;
};

template <typename Header>
Header headerAt(uintptr_t address) {
  Header header{};
  std::memcpy(&header, pointerTo(address), sizeof header);
  return header;
}

/// Empty if what is there is no heap.
AddressRange threadHeapAt(uintptr_t address) {
  const auto header = headerAt<HeapHeader>(address);
  // An arena follows the header of its first heap.
  const size_t arenaOffset = header.arena % ThreadHeapBytes;
  const bool isFirst = header.arena - arenaOffset == address;
  const bool isHeap = arenaOffset >= sizeof header && arenaOffset <= 4 * sizeof header &&
                      header.arena > ThreadHeapBytes && (header.previousHeap == 0) == isFirst &&
                      header.previousHeap % ThreadHeapBytes == 0 && header.usedBytes > 0 &&
                      header.usedBytes <= header.writableBytes &&
                      header.writableBytes <= ThreadHeapBytes &&
                      header.writableBytes % os::pageBytes() == 0;
  return {address, address + (isHeap ? header.writableBytes : 0)};
}

AddressRange mappedChunkAt(uintptr_t address) {
  const auto header = headerAt<ChunkHeader>(address);
  size_t bytes = header.sizeAndFlags - MappedChunkFlag;
  // From glibc 2.43 the size leaves out the header.
  bytes += bytes % os::pageBytes() != 0 ? sizeof header : 0;
  const bool isChunk = header.paddingBytes == 0 && bytes % os::pageBytes() == 0 &&
                       bytes >= LargeBytes && bytes < AddressLimit;
  return {address, address + (isChunk ? bytes : 0)};
}

bool isOrdinary(const os::Mapping &mapping) {
  return mapping.isAnonymous() && mapping.protection == os::ReadWrite;
}

void appendOrdinary(AddressRange range, const std::vector<os::Mapping> &mappings,
                    std::vector<os::Mapping> &found) {
  std::ranges::copy_if(os::mappingsWithin(range, mappings), std::back_inserter(found), isOrdinary);
}

} // namespace

std::vector<os::Mapping> findHeaps(const std::vector<os::Mapping> &mappings,
                                   const std::function<bool(uintptr_t)> &isMovedHeap) {
  const os::PageMap pageMap;
  std::vector<os::Mapping> found;
  for (const os::Mapping &mapping : mappings) {
    if (mapping.isMainHeap && isOrdinary(mapping))
      found.push_back(mapping);
    // Longer ones are reservations. Reading what is untouched would cost page tables.
    if (mapping.isMainHeap || mapping.protection != os::ReadWrite ||
        mapping.range.size() > 1024 * GiB)
      continue;
    for (uintptr_t address = alignUp(mapping.range.begin, ThreadHeapBytes);
         address < mapping.range.end; address += ThreadHeapBytes)
      if (mapping.isAnonymous() ? !pageMap.isUntouched({address, address + os::pageBytes()})
                                : isMovedHeap(address))
        appendOrdinary(threadHeapAt(address), mappings, found);
  }
  return found;
}

std::vector<os::Mapping> findMappedChunks(const std::vector<os::Mapping> &mappings) {
  os::PageMap pageMap;
  std::vector<os::Mapping> found;
  uintptr_t next = 0;
  // The kernel joins adjoining mappings, so a chunk may start at any page that has been touched.
  for (const os::Mapping &mapping : mappings) {
    if (!isOrdinary(mapping) || mapping.isMainHeap || mapping.isMainStack)
      continue;
    for (const os::PageMap::Run &run : pageMap.mappedRuns(mapping.range))
      for (next = std::max(next, run.range.begin); next < run.range.end;) {
        const AddressRange chunk = mappedChunkAt(next);
        next += os::pageBytes();
        if (os::protectionOf(chunk, chunk.empty() ? std::vector<os::Mapping>() : mappings) ==
            os::ReadWrite)
          appendOrdinary({std::exchange(next, chunk.end), chunk.end}, mappings, found);
      }
  }
  return found;
}

std::vector<os::Mapping> findMainStack(const std::vector<os::Mapping> &mappings) {
  const uintptr_t top = alignDown(addressOf(__libc_stack_end) - StackKeptBytes, os::pageBytes());
  const auto upper = std::ranges::find_if(mappings, &os::Mapping::isMainStack);
  if (upper == mappings.end())
    return {};
  // Earlier moves have split it.
  auto lowest = upper;
  while (lowest != mappings.begin() && std::prev(lowest)->range.end == lowest->range.begin)
    --lowest;
  std::vector<os::Mapping> found =
      os::mappingsWithin({lowest->range.begin + os::pageBytes(), top}, mappings);
  std::erase_if(found,
                [](const os::Mapping &part) { return !part.isAnonymous() || !part.isWritable(); });
  return found;
}

void keepSmallAllocationsInHeaps() { __libc_free(__libc_malloc(LargeBytes - 2 * PageBytes)); }

} // namespace pagehint
