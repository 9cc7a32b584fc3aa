#include "os/virtual_memory.h"

#include "support/text.h"
#include "support/units.h"

#include <cstring>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

constexpr int ReadWrite = PROT_READ | PROT_WRITE;
constexpr int Ordinary = MAP_PRIVATE | MAP_ANONYMOUS;

bool advise(AddressRange range, int advice) {
  return madvise(pointerTo(range.begin), range.size(), advice) == 0;
}

/// Earlier kernels accept MADV_HUGEPAGE on a file, and ignore it.
bool readsHugePages() {
  utsname system = {};
  uname(&system);
  const std::vector<std::string_view> parts = split(system.release, '.');
  return parts.size() >= 2 &&
         std::pair(leadingNumber(parts[0]).value_or(0), leadingNumber(parts[1]).value_or(0)) >=
             std::pair<uint64_t, uint64_t>(5, 18);
}

} // namespace

size_t pageBytes() { return static_cast<size_t>(getpagesize()); }

AddressRange wholePages(AddressRange range) {
  return {alignDown(range.begin, pageBytes()), alignUp(range.end, pageBytes())};
}

void *mmap(void *address, size_t length, int protection, int flags, int descriptor, off_t offset) {
  return pointerTo(
      syscall(SYS_mmap, address, length, long{protection}, long{flags}, long{descriptor}, offset));
}

int munmap(void *address, size_t length) {
  return static_cast<int>(syscall(SYS_munmap, address, length));
}

void *mremap(void *address, size_t length, size_t newLength, int flags, void *newAddress) {
  return pointerTo(syscall(SYS_mremap, address, length, newLength, long{flags}, newAddress));
}

int madvise(void *address, size_t length, int advice) {
  return static_cast<int>(syscall(SYS_madvise, address, length, long{advice}));
}

void *mapOrdinary(size_t bytes) {
  void *memory = mmap(nullptr, bytes, ReadWrite, Ordinary, -1, 0);
  return memory == MAP_FAILED ? nullptr : memory;
}

bool replaceWithOrdinary(AddressRange range) {
  return mmap(pointerTo(range.begin), range.size(), ReadWrite, Ordinary | MAP_FIXED, -1, 0) !=
         MAP_FAILED;
}

void unmap(AddressRange range) {
  if (!range.empty())
    munmap(pointerTo(range.begin), range.size());
}

std::optional<uintptr_t> reserveWithLeadIn(size_t bytes, size_t alignment) {
  const size_t length = pageBytes() + alignment + bytes;
  void *memory = mmap(nullptr, length, PROT_NONE, Ordinary | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    return std::nullopt;
  const AddressRange whole{addressOf(memory), addressOf(memory) + length};
  const uintptr_t start = alignUp(whole.begin + pageBytes(), alignment);
  if (!replaceWithOrdinary({start - pageBytes(), start})) {
    unmap(whole);
    return std::nullopt;
  }
  unmap({whole.begin, start - pageBytes()});
  unmap({start + bytes, whole.end});
  return start;
}

bool makeOrdinary(AddressRange range) {
  void *copy = mapOrdinary(range.size());
  if (copy == nullptr)
    return false;
  std::memcpy(copy, pointerTo(range.begin), range.size());
  return mremap(copy, range.size(), range.size(), MREMAP_MAYMOVE | MREMAP_FIXED,
                pointerTo(range.begin)) != MAP_FAILED;
}

void protect(AddressRange range, int protection) {
  mprotect(pointerTo(range.begin), range.size(), protection);
}

void prefaultForReading(AddressRange range) { advise(range, MADV_POPULATE_READ); }

bool adviseHugePages(AddressRange range) {
  return readsHugePages() && advise(range, MADV_HUGEPAGE);
}

void adviseSmallPages(AddressRange range) { advise(range, MADV_NOHUGEPAGE); }

void adviseExactReads(AddressRange range) { advise(range, MADV_RANDOM); }

void adviseNormalReads(AddressRange range) { advise(range, MADV_NORMAL); }

} // namespace pagehint::os
