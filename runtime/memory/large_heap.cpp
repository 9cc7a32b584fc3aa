// A paged allocation starts in a page of ordinary memory, and continues on a huge-page boundary.
// The page holds the size word, and lets arrays start at different cache sets without costing each
// an extra huge page.
#include "memory/large_heap.h"

#include "memory/libc_allocator.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

constexpr size_t CacheLineBytes = 64;

/// The pages that hold nothing but the allocation.
AddressRange interiorOf(const void *pointer, size_t bytes) {
  return os::innerPages({addressOf(pointer), addressOf(pointer) + bytes});
}

AddressRange leadInOf(AddressRange span) { return {span.begin - os::pageBytes(), span.begin}; }
AddressRange withLeadIn(AddressRange span) { return {leadInOf(span).begin, span.end}; }

} // namespace

void *LargeHeap::allocate(size_t bytes, size_t alignment, bool zeroed) {
  const bool isOrdinary = space_.placer.makeRoom(bytes);
  if (isOrdinary)
    if (void *pointer = adopt(libcAllocate(bytes, alignment, zeroed), bytes))
      return pointer;
  // The kernel may refuse to promise more than the machine has, and scratch needs no such promise.
  if (isOrdinary && space_.placer.fits(bytes))
    return nullptr;
  const Result<void *> paged = allocatePaged(bytes, alignment);
  if (paged)
    return *paged;
  // The program may use little of it, as it would have to without the runtime.
  void *pointer = isOrdinary ? nullptr : adopt(libcAllocate(bytes, alignment, zeroed), bytes);
  if (pointer != nullptr)
    space_.placer.warnOfNoScratch(paged.error());
  else
    space_.warnings.once(
        Warning::FailedAllocation,
        fmt::format("cannot allocate {}: {}", formatBytes(bytes), paged.error().message));
  return pointer;
}

void *LargeHeap::allocateIfItFits(size_t bytes, size_t alignment, bool zeroed) {
  return space_.placer.admits(bytes) ? adopt(libcAllocate(bytes, alignment, zeroed), bytes)
                                     : nullptr;
}

void *LargeHeap::adopt(void *pointer, size_t bytes) {
  if (pointer == nullptr)
    return nullptr;
  allocations_[addressOf(pointer)] = {bytes, true};
  const AddressRange interior = interiorOf(pointer, bytes);
  if (!space_.hasScratchIn(interior))
    space_.table.forget(interior);
  space_.scratch.adoptOrdinary(interior);
  return pointer;
}

Result<void *> LargeHeap::allocatePaged(size_t bytes, size_t alignment) {
  const std::optional<AddressRange> span =
      os::reserveWithLeadIn(alignUp(bytes, HugePageBytes), std::max(alignment, HugePageBytes));
  if (!span)
    return os::mappingError(ENOMEM);
  space_.table.forget(*span);
  if (const std::optional<Error> error = space_.placer.page(*span)) {
    os::unmap(withLeadIn(*span));
    return *error;
  }
  // Successive arrays start seven lines apart, and leave room before them for the size.
  colour_ = (colour_ + 7 * CacheLineBytes) % (os::pageBytes() - 2 * CacheLineBytes);
  ++mappedCount_;
  return record(span->begin - alignDown(colour_, alignment), span->end);
}

void *LargeHeap::record(uintptr_t address, uintptr_t end) {
  setChunkBytes(pointerTo(address), end - address);
  allocations_[address] = {end - address, false};
  return pointerTo(address);
}

LargeHeap::Freed LargeHeap::deallocate(void *pointer) {
  const auto node = allocations_.extract(addressOf(pointer));
  if (node.empty())
    return Freed::Unknown;
  const AddressRange interior = interiorOf(pointer, node.mapped().bytes);
  if (!node.mapped().isLibcChunk) {
    --mappedCount_;
    space_.unmap(withLeadIn(interior));
    return Freed::Wholly;
  }
  // The C library must get back the kind of memory that it gave out, or else nothing. What has
  // moved as its own may stay, so that the neighbours keep their huge pages whole.
  AddressRange returned = interior;
  const auto part = space_.table.find<home::Scratch>(interior);
  if (part && part->value.contents == Contents::LibcHeap && part->range.contains(interior) &&
      (sizeWord(pointer) & MappedChunkFlag) == 0)
    returned = {alignUp(interior.begin, HugePageBytes), alignDown(interior.end, HugePageBytes)};
  const bool wasMoved = space_.hasScratchIn(returned);
  space_.table.forgetAdvice(interior);
  return returned.empty() ||
                 space_.table.replace(
                     returned, [&] { return !wasMoved || os::replaceWithOrdinary(returned); })
             ? Freed::ButForLibc
             : Freed::Wholly;
}

std::optional<size_t> LargeHeap::usableSize(void *pointer) const {
  const auto found = allocations_.find(addressOf(pointer));
  if (found == allocations_.end() || found->second.isLibcChunk)
    return std::nullopt;
  return found->second.bytes;
}

void *LargeHeap::resize(void *pointer, size_t bytes) {
  const auto found = allocations_.find(addressOf(pointer));
  if (found == allocations_.end() || bytes < LargeBytes)
    return nullptr;
  const size_t before = found->second.bytes;
  // The C library needs only the added addresses, so `ulimit -v` may leave no room for a copy.
  if (bytes > before && os::hasAddressLimit() &&
      !os::hasAddressesFor(std::max(bytes, before / 8 * 9) + 2 * HugePageBytes))
    return growWithFewAddresses(pointer, found->second, bytes);
  if (found->second.isLibcChunk)
    return bytes <= before || space_.placer.admits(bytes - before)
               ? resizeLibcChunk(pointer, before, bytes)
               : nullptr;
  if (bytes <= before)
    return bytes >= before / 4 ? pointer : nullptr;
  // Growing by a fraction keeps the number of mappings small when a program grows in small steps.
  return growPaged(pointer, before, std::max(bytes, before / 8 * 9));
}

void *LargeHeap::resizeLibcChunk(void *pointer, size_t before, size_t bytes) {
  const AddressRange interior = interiorOf(pointer, before);
  const uintptr_t address = addressOf(pointer);
  void *resized = nullptr;
  if (space_.hasScratchIn(interior) || !space_.table.replace(interior, [&] {
        return (resized = __libc_realloc(pointer, bytes)) != nullptr;
      }))
    return nullptr;
  allocations_.erase(address);
  return adopt(resized, bytes);
}

void *LargeHeap::growPaged(void *pointer, size_t before, size_t bytes) {
  const AddressRange old = interiorOf(pointer, before);
  const std::optional<AddressRange> span =
      os::reserveWithLeadIn(alignUp(bytes, HugePageBytes), HugePageBytes);
  if (!span)
    return nullptr;
  space_.table.forget(*span);
  if (!space_.placer.provide({span->begin + old.size(), span->end}) ||
      !space_.moveMappings(old, span->begin)) {
    space_.unmap(withLeadIn(*span));
    return nullptr;
  }
  const size_t leadBytes = old.begin - addressOf(pointer);
  std::memcpy(pointerTo(span->begin - leadBytes), pointer, leadBytes);
  allocations_.erase(addressOf(pointer));
  os::unmap(leadInOf(old));
  return record(span->begin - leadBytes, span->end);
}

void *LargeHeap::growWithFewAddresses(void *pointer, Allocation allocation, size_t bytes) {
  const AddressRange old = interiorOf(pointer, allocation.bytes);
  if (allocation.isLibcChunk && !space_.hasScratchIn(old)) {
    void *resized = resizeLibcChunk(pointer, allocation.bytes, bytes);
    space_.placer.makeRoom(0);
    return resized;
  }
  // One in a heap is small, and the C library may need both copies' addresses too.
  if (allocation.isLibcChunk && (sizeWord(pointer) & MappedChunkFlag) == 0)
    return nullptr;
  const uintptr_t address = addressOf(pointer);
  const uintptr_t end = address + allocation.bytes;
  const AddressRange whole =
      allocation.isLibcChunk
          ? os::wholePages({mappedChunkStart(pointer), address + libcUsableSize(pointer)})
          : withLeadIn(old);
  const size_t leadBytes = old.begin - address;
  const std::optional<AddressRange> span = space_.regrow(old, alignUp(bytes, HugePageBytes));
  if (!span)
    return nullptr;
  std::memcpy(pointerTo(span->begin - leadBytes), pointer, leadBytes);
  std::memcpy(pointerTo(span->begin + old.size()), pointerTo(old.end), end - old.end);
  // The C library never hears of its chunk again, which costs it nothing but a statistic.
  os::unmap({whole.begin, old.begin});
  os::unmap({old.end, whole.end});
  allocations_.erase(address);
  mappedCount_ += allocation.isLibcChunk ? 1 : 0;
  return record(span->begin - leadBytes, span->end);
}

} // namespace pagehint
