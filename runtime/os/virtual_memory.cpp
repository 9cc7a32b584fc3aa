#include "os/virtual_memory.h"

#include "os/files.h"
#include "support/text.h"
#include "support/units.h"

#include <charconv>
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

AddressRange parseRange(std::string_view text) {
  AddressRange range;
  const char *dash = std::from_chars(text.begin(), text.end(), range.begin, 16).ptr;
  if (dash != text.end())
    std::from_chars(dash + 1, text.end(), range.end, 16);
  return range;
}

} // namespace

size_t pageBytes() { return static_cast<size_t>(getpagesize()); }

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

bool isPlainMemory(AddressRange range) {
  const std::string status = readFile("/proc/thread-self/status").value_or("");
  if (fieldValue(status, "VmPin") != 0 || fieldValue(status, "VmLck") != 0)
    return false;

  const std::string maps = readFile("/proc/thread-self/maps").value_or("");
  size_t plainBytes = 0;
  for (const std::string_view line : split(maps, '\n')) {
    // Addresses, permissions, offset, device and inode.
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() >= 5 && fields[1] == "rw-p" && fields[4] == "0")
      plainBytes += parseRange(fields[0]).intersect(range).size();
  }
  return plainBytes == range.size();
}

void prefaultForReading(AddressRange range) { advise(range, MADV_POPULATE_READ); }

bool adviseHugePages(AddressRange range) {
  return readsHugePages() && advise(range, MADV_HUGEPAGE);
}

void adviseExactReads(AddressRange range) { advise(range, MADV_RANDOM); }

void adviseNormalReads(AddressRange range, bool keepHugePages) {
  advise(range, MADV_NORMAL);
  if (!keepHugePages)
    advise(range, MADV_NOHUGEPAGE);
}

} // namespace pagehint::os
