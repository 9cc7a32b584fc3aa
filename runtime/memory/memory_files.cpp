#include "memory/memory_files.h"

#include "budget/peer_group.h"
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
  // Many small files must leave room to page through, as one large one must.
  const Budget &budget = placer.budget();
  const size_t room = budget.capacityBytes + file->usedBytes();
  const size_t needed =
      budget.ordinaryBytes +
      tuning.roomToPageThrough.of(budget.limitBytes / options_.expectedProcesses());
  // A file that is written may be a result, which is better left as it is for as long as it can be.
  const bool isWritten = moreBytes > 0 || file->usedBytes() > LargeBytes;
  if (bytes <= budget.swapBytes ||
      (bytes + needed <= room &&
       (isWritten || mappedBytes + bytes <= tuning.sharedWhilePaging.of(room))))
    return;

  const Result<std::string> moved = replace(*file, descriptor, bytes);
  if (!moved) {
    refusedInode_ = file->inode();
    refusal_ = moved.error().message;
    if (isWritten)
      warnOfUnpaged(bytes);
    return;
  }
  counters_.add(Counter::SharedFilesMoved);
  if (!moved->empty())
    space_.warnings.once(Warning::SharedFile,
                         fmt::format("'{}' does not fit in memory, and is now a link to '{}'",
                                     file->path(), *moved));
}

void MemoryFiles::noteLength(int descriptor) {
  if (const std::optional<os::SharedFile> file = os::SharedFile::of(descriptor);
      file && !file->ownMappings().empty())
    expectUse(descriptor, 0);
}

Result<std::string> MemoryFiles::replace(const os::SharedFile &file, int descriptor, size_t bytes) {
  Result<std::string> moved = Error{"the program's threads cannot be stopped"};
  std::ignore = space_.worldStop.runOrAwaitIdle([&](const Exclusive &exclusive) {
    const std::vector<os::Mapping> mappings = file.ownMappings();
    // Scratch may be mounted so that it cannot hold code.
    const auto mustStay = [&](const os::Mapping &mapping) {
      return !mapping.isShared || (mapping.protection & PROT_EXEC) != 0 ||
             exclusive.mayRaceWithDevice() || !exclusive.mayReplace(mapping.range);
    };
    moved = std::ranges::any_of(mappings, mustStay)
                ? Error{"it has a mapping that cannot be replaced"}
                : file.moveTo(space_.scratch.space().folder(), job(), bytes);
    std::optional<Region> region = moved ? os::describeMapping(descriptor, true) : std::nullopt;
    for (size_t index = 0; region && index < mappings.size(); ++index) {
      region->origin = mappings[index].origin;
      space_.table.setHome(mappings[index].range, home::InPlace{*region});
    }
  });
  return moved;
}

void MemoryFiles::warnOfUnpaged(size_t bytes) {
  space_.warnings.once(Warning::SharedMemory,
                       fmt::format("{} of shared memory cannot be paged, and the job will be "
                                   "killed if it uses more than {}: {}",
                                   formatBytes(bytes),
                                   formatBytes(space_.placer.budget().limitBytes), refusal_));
}

void MemoryFiles::record(AddressRange range, size_t fileBytes) {
  Placer &placer = space_.placer;
  const size_t bytes = range.size();
  // MPI maps a few small segments for each rank, and uses little of them.
  if (bytes > placer.budget().capacityBytes / 64)
    space_.table.setHome(range, home::SharedMemory());
  // Private data has to give way as it fills.
  if (!placer.fits(bytes) && !placer.overcommits())
    placer.expectTouch(bytes);
  if (std::min(bytes, fileBytes) > placer.budget().limitBytes / 4 * 3)
    warnOfUnpaged(bytes);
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
