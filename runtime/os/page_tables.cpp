#include "os/page_tables.h"

#include "os/memory_map.h"
#include "os/virtual_memory.h"

#include <array>
#include <atomic>
#include <cerrno>
#include <fcntl.h>
#include <memory>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

/// Linux 6.11's procmap_query, which older headers lack.
struct MappingQuery {
  uint64_t size = sizeof(MappingQuery);
  uint64_t requiredFlags = 0;
  uint64_t address = 0;
  uint64_t begin = 0;
  uint64_t end = 0;
  uint64_t flags = 0;
  uint64_t pageBytes = 0;
  uint64_t offset = 0;
  uint64_t inode = 0;
  std::array<uint64_t, 4> unused{};
};

constexpr unsigned long QueryMapping = _IOWR('f', 17, MappingQuery);
constexpr uint64_t IsShared = 0x08;

std::atomic<unsigned> remappings = 0;
/// The id of the process while it frees a table, so that a child does not wait for its parent.
std::atomic<pid_t> freeingProcess = 0;

} // namespace

bool PageTables::drop(AddressRange range, const Region &region, bool mayReadAllMappings) {
  freeingProcess = getpid();
  const auto clear = [](std::atomic<pid_t> *process) { *process = 0; };
  const std::unique_ptr<std::atomic<pid_t>, decltype(clear)> clearedOnAnyExit(&freeingProcess);
  return !region.mayVanish && remappings == 0 && isShared(range, region.file, mayReadAllMappings) &&
         os::madvise(pointerTo(range.begin), range.size(), MADV_DONTNEED) == 0;
}

bool PageTables::isShared(AddressRange range, const FileIdentity &file, bool mayReadAllMappings) {
  if (!maps_)
    maps_.emplace(open("/proc/thread-self/maps", O_RDONLY | O_CLOEXEC));
  MappingQuery query{.requiredFlags = IsShared, .address = range.begin};
  if (ioctl(maps_->number(), QueryMapping, &query) == 0)
    return query.inode == file.inode && AddressRange{query.begin, query.end}.contains(range);
  if (errno != ENOTTY || !mayReadAllMappings)
    return false;
  const std::vector<Mapping> mappings = readMappings();
  mappingCount_ = mappings.size();
  return std::ranges::any_of(mappings, [&](const Mapping &mapping) {
    return mapping.isShared && mapping.inode == file.inode && mapping.range.contains(range);
  });
}

Remapping::Remapping() {
  ++remappings;
  while (freeingProcess != 0 && freeingProcess == getpid())
    sched_yield();
}

Remapping::~Remapping() { --remappings; }

} // namespace pagehint::os
