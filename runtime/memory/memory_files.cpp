#include "memory/memory_files.h"

#include "budget/peer_group.h"
#include "os/shared_files.h"
#include "support/byte_size.h"

#include <fmt/core.h>
#include <sys/resource.h>

namespace pagehint {

void MemoryFiles::expectUse(int descriptor, size_t moreBytes) {
  const std::optional<os::SharedFile> file = os::SharedFile::of(descriptor);
  if (!file || file->inode() == refusedInode_)
    return;
  Placer &placer = space_.placer;
  const size_t bytes = file->bytes() + moreBytes;
  const size_t mappedBytes = space_.table.totals().sharedMemory;
  // Memory that is shared shows in no count until it is touched.
  if (bytes < LargeBytes ||
      placer.fitsShared(mappedBytes + saturatingSub(bytes, file->usedBytes())))
    return;
  // A file that is written may be a result, which is better left as it is for as long as it can be.
  const size_t room = placer.budget().capacityBytes + file->usedBytes();
  const size_t keptBytes = moreBytes > 0 || file->usedBytes() > LargeBytes
                               ? room - tuning.roomToPageThrough.of(room)
                               : tuning.sharedWhilePaging.of(room);
  if (mappedBytes + bytes <= keptBytes || bytes <= placer.budget().swapBytes)
    return;

  Result<std::string> moved = Error{"the program's threads cannot be stopped"};
  std::ignore = space_.worldStop.runOrAwaitIdle([&](const Exclusive &) {
    moved = file->moveTo(space_.scratch.space().folder(), job(), bytes);
  });
  if (!moved) {
    refusedInode_ = file->inode();
    refusal_ = moved.error().message;
    return;
  }
  counters_.add(Counter::SharedFilesMoved);
  if (!moved->empty())
    space_.warnings.once(Warning::SharedFile,
                         fmt::format("'{}' does not fit in memory, and is now a link to '{}'",
                                     file->path(), *moved));
}

void MemoryFiles::record(AddressRange range) {
  Placer &placer = space_.placer;
  const size_t bytes = range.size();
  // MPI maps a few small segments for each rank, and uses little of them.
  if (bytes > placer.budget().capacityBytes / 64)
    space_.table.setHome(range, home::SharedMemory());
  // Private data has to give way as it fills.
  if (!placer.fits(bytes) && !placer.overcommits())
    placer.expectTouch(bytes);
  if (const size_t limit = placer.budget().limitBytes; bytes > limit / 4 * 3)
    space_.warnings.once(Warning::SharedMemory,
                         fmt::format("{} of shared memory cannot be paged, and the job will be "
                                     "killed if it uses more than {}: {}",
                                     formatBytes(bytes), formatBytes(limit), refusal_));
}

bool MemoryFiles::isAllPreloaded() const {
  const char *libraries = secure_getenv("LD_PRELOAD");
  return !options_.summaryFolder.empty() && libraries != nullptr &&
         std::strstr(libraries, "libpagehint.so") != nullptr;
}

/// All that one pagehint run has given the runtime to is one job. Otherwise each process is.
uint64_t MemoryFiles::job() const {
  return isAllPreloaded() ? groupNamed(options_.summaryFolder) : getpid();
}

bool MemoryFiles::mayRemove(std::string_view replacement) const {
  rusage children{};
  getrusage(RUSAGE_CHILDREN, &children);
  return os::isMadeBy(job(), replacement) && (isAllPreloaded() || children.ru_minflt == 0);
}

} // namespace pagehint
