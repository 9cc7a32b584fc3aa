#include "os/virtual_memory.h"

#include "os/files.h"
#include "os/modules.h"
#include "os/newer_linux.h"
#include "os/system.h"
#include "os/system_call.h"
#include "support/text.h"
#include "support/units.h"

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <sys/resource.h>
#include <sys/shm.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

constexpr int Ordinary = MAP_PRIVATE | MAP_ANONYMOUS;

/// Set before the program starts.
struct {
  decltype(::mmap) *mmap = nullptr;
  decltype(::munmap) *munmap = nullptr;
  decltype(::mremap) *mremap = nullptr;
  decltype(::madvise) *madvise = nullptr;
  decltype(::shmat) *shmat = nullptr;
} cLibrary;

[[gnu::tls_model("initial-exec")]] thread_local unsigned directScopes = 0;

template <typename Function>
bool goesThroughCLibrary(Function *function) {
  return function != nullptr && directScopes == 0;
}

bool isAtLeastLinux(uint64_t major, uint64_t minor) {
  const std::string release = kernelRelease();
  const std::vector<std::string_view> parts = split(release, '.');
  return parts.size() >= 2 &&
         std::pair(leadingNumber(parts[0]).value_or(0), leadingNumber(parts[1]).value_or(0)) >=
             std::pair(major, minor);
}

} // namespace

size_t pageBytes() { return static_cast<size_t>(getpagesize()); }

AddressRange wholePages(AddressRange range) {
  return {alignDown(range.begin, pageBytes()), alignUp(range.end, pageBytes())};
}

AddressRange innerPages(AddressRange range) {
  return {alignUp(range.begin, pageBytes()), alignDown(range.end, pageBytes())};
}

void unmapThroughCLibrary() {
  cLibrary = {
      hiddenFunction<decltype(::mmap)>("mmap"), hiddenFunction<decltype(::munmap)>("munmap"),
      hiddenFunction<decltype(::mremap)>("mremap"), hiddenFunction<decltype(::madvise)>("madvise"),
      hiddenFunction<decltype(::shmat)>("shmat")};
}

#ifdef __x86_64__
bool areMappingCallsHooked() {
  // The C library's own munmap begins with "mov $11, %eax; syscall".
  using namespace std::string_view_literals;
  return cLibrary.munmap == nullptr ||
         std::string_view(reinterpret_cast<const char *>(cLibrary.munmap), 16)
                 .find("\xb8\x0b\0\0\0\x0f\x05"sv) == std::string_view::npos;
}
#endif

DirectSystemCalls::DirectSystemCalls() { ++directScopes; }
DirectSystemCalls::~DirectSystemCalls() { --directScopes; }

void *mmap(void *address, size_t length, int protection, int flags, int descriptor, off_t offset) {
  if (goesThroughCLibrary(cLibrary.mmap))
    return cLibrary.mmap(address, length, protection, flags, descriptor, offset);
  return pointerTo(systemCall(SYS_mmap, address, length, protection, flags, descriptor, offset));
}

int munmap(void *address, size_t length) {
  if (goesThroughCLibrary(cLibrary.munmap))
    return cLibrary.munmap(address, length);
  return static_cast<int>(systemCall(SYS_munmap, address, length));
}

void *mremap(void *address, size_t length, size_t newLength, int flags, void *newAddress) {
  if (goesThroughCLibrary(cLibrary.mremap))
    return cLibrary.mremap(address, length, newLength, flags, newAddress);
  return pointerTo(systemCall(SYS_mremap, address, length, newLength, flags, newAddress));
}

void *shmat(int segment, const void *address, int flags) {
  if (goesThroughCLibrary(cLibrary.shmat))
    return cLibrary.shmat(segment, address, flags);
  return pointerTo(systemCall(SYS_shmat, segment, address, flags));
}

int mprotect(void *address, size_t length, int protection) {
  return static_cast<int>(systemCall(SYS_mprotect, address, length, protection));
}

int protectWithKey(void *address, size_t length, int protection, int key) {
  return static_cast<int>(systemCall(SYS_pkey_mprotect, address, length, protection, key));
}

int madvise(void *address, size_t length, int advice) {
  return static_cast<int>(systemCall(SYS_madvise, address, length, advice));
}

bool advise(AddressRange range, int advice) {
  return madvise(pointerTo(range.begin), range.size(), advice) == 0;
}

int madviseForProgram(void *address, size_t length, int advice) {
  return (cLibrary.madvise != nullptr ? cLibrary.madvise : madvise)(address, length, advice);
}

Error mappingError(int number) {
  if (number == ENOMEM)
    return {"the process has used up its addresses or its mappings; raise ulimit -v or "
            "vm.max_map_count"};
  return {"scratch cannot be mapped: " + describeError(number)};
}

void *ownAddresses(size_t bytes) {
  constexpr uintptr_t Start = uintptr_t{1} << 45;
  static std::atomic<uintptr_t> used = 0;
  return pointerTo(Start + used.fetch_add(alignUp(bytes, pageBytes())) % (Start / 2));
}

void *mapOwn(size_t bytes) {
  const DirectSystemCalls direct;
  void *memory = mmap(ownAddresses(bytes), bytes, ReadWrite, Ordinary, -1, 0);
  return memory == MAP_FAILED ? nullptr : memory;
}

void unmapOwn(void *memory, size_t bytes) {
  const DirectSystemCalls direct;
  munmap(memory, bytes);
}

bool replaceWithOrdinary(AddressRange range, int moreFlags) {
  return mmap(pointerTo(range.begin), range.size(), ReadWrite, Ordinary | MAP_FIXED | moreFlags, -1,
              0) != MAP_FAILED;
}

bool unmap(AddressRange range) {
  return range.empty() || munmap(pointerTo(range.begin), range.size()) == 0;
}

std::optional<AddressRange> reserve(size_t bytes, size_t alignment, size_t offset) {
  const size_t length = alignment + bytes;
  void *memory = mmap(nullptr, length, PROT_NONE, Ordinary, -1, 0);
  if (memory == MAP_FAILED)
    return std::nullopt;
  const AddressRange whole{addressOf(memory), addressOf(memory) + length};
  const uintptr_t start = alignUp(whole.begin - offset, alignment) + offset;
  unmap({whole.begin, start});
  unmap({start + bytes, whole.end});
  return AddressRange{start, start + bytes};
}

std::optional<AddressRange> reserveWithLeadIn(size_t bytes, size_t alignment) {
  const std::optional<AddressRange> whole =
      reserve(pageBytes() + bytes, alignment, alignment - pageBytes());
  if (!whole)
    return std::nullopt;
  if (replaceWithOrdinary({whole->begin, whole->begin + pageBytes()}))
    return AddressRange{whole->begin + pageBytes(), whole->end};
  unmap(*whole);
  return std::nullopt;
}

bool hasAddressLimit() {
  rlimit addresses = {};
  return getrlimit(RLIMIT_AS, &addresses) == 0 && addresses.rlim_cur != RLIM_INFINITY;
}

bool hasAddressesFor(size_t bytes) {
  const std::optional<AddressRange> probe = reserve(bytes, HugePageBytes);
  return probe && unmap(*probe);
}

bool moveMapping(AddressRange range, uintptr_t distance) {
  return mremap(pointerTo(range.begin), range.size(), range.size(), MREMAP_MAYMOVE | MREMAP_FIXED,
                pointerTo(range.begin + distance)) != MAP_FAILED;
}

bool mapWhatFollows(AddressRange last, AddressRange target) {
  // Only extending a mapping reaches further into a file that has no descriptor.
  void *copy = mremap(pointerTo(last.begin), last.size(), last.size(),
                      MREMAP_MAYMOVE | MREMAP_DONTUNMAP, nullptr);
  if (copy == MAP_FAILED)
    return false;
  void *longer = mremap(copy, last.size(), last.size() + target.size(), MREMAP_MAYMOVE, nullptr);
  if (longer == MAP_FAILED) {
    munmap(copy, last.size());
    return false;
  }
  const AddressRange rest = target.movedBy(addressOf(longer) + last.size() - target.begin);
  const bool moved = moveMapping(rest, target.begin - rest.begin);
  unmap({addressOf(longer), moved ? rest.begin : rest.end});
  return moved;
}

size_t bytesWithinFile(AddressRange range) {
  AddressRange unsure = range;
  while (!unsure.empty()) {
    const uintptr_t middle = alignDown(unsure.begin + unsure.size() / 2, pageBytes());
    if (advise({middle, middle + pageBytes()}, MADV_POPULATE_READ))
      unsure.begin = middle + pageBytes();
    else
      unsure.end = middle;
  }
  return unsure.end - range.begin;
}

bool overwriteShared(AddressRange range, std::optional<uintptr_t> source) {
  if (source && !prefaultForReading(range.movedBy(*source - range.begin)))
    return false;
  // From a length of 0, mremap makes a second mapping of the same pages.
  void *twin = mremap(pointerTo(range.begin), 0, range.size(), MREMAP_MAYMOVE, nullptr);
  if (twin == MAP_FAILED)
    return false;
  const bool isWritable = mprotect(twin, range.size(), ReadWrite) == 0;
  if (isWritable && source)
    std::memcpy(twin, pointerTo(*source), range.size());
  else if (isWritable)
    std::memset(twin, 0, range.size());
  munmap(twin, range.size());
  return isWritable;
}

bool protect(AddressRange range, int protection) {
  return mprotect(pointerTo(range.begin), range.size(), protection) == 0;
}

/// The kernel reads a set of signals before it finds that it has been asked for nothing valid.
bool isReadable(uintptr_t address) {
  constexpr size_t SetBytes = _NSIG / 8;
  const uintptr_t set = address - address % SetBytes;
  return set != 0 && systemCall(SYS_rt_sigprocmask, -1, set, 0, SetBytes) != 0 && errno == EINVAL;
}

bool isAllZeros(AddressRange range) {
  const auto *bytes = static_cast<const char *>(pointerTo(range.begin));
  return bytes[0] == 0 && std::memcmp(bytes, bytes + 1, range.size() - 1) == 0;
}

bool prefaultForReading(AddressRange range) {
  return advise(range, MADV_POPULATE_READ) || errno != EFAULT;
}

bool canPopulate() { return advise({}, MADV_POPULATE_READ); }

bool adviseHugePages(AddressRange range) {
  // Earlier kernels accept the advice on a file, and ignore it. With pages of 64 KiB, a huge one
  // has 512 MiB.
  return isAtLeastLinux(5, 18) && pageBytes() == PageBytes && advise(range, MADV_HUGEPAGE);
}

bool anonymousMemoryGetsHugePages() {
  const char *tunables = secure_getenv("GLIBC_TUNABLES");
  return readFile("/sys/kernel/mm/transparent_hugepage/enabled")
             .value_or("")
             .starts_with("[always]") ||
         (tunables != nullptr && std::strstr(tunables, "hugetlb=1") != nullptr);
}

bool ext4WritesBeforePunching() { return !isAtLeastLinux(6, 15); }

bool countsHugeMisses() { return isAtLeastLinux(6, 19); }

} // namespace pagehint::os
