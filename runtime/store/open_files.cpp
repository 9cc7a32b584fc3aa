#include "store/open_files.h"

#include "model/tuning.h"
#include "os/virtual_memory.h"

#include <fcntl.h>

namespace pagehint {

void OpenFiles::update(RegionTable &regions) {
  Files stillMapped;
  regions.forEachEntry(AllAddresses, [&](RegionTable::Entry &entry) {
    PagedRegion &region = entry.value;
    if (region.backing == Backing::Swap)
      return;
    const Files::key_type key{region.file.device, region.file.inode};
    stillMapped.insert(files_.extract(key));
    if (!stillMapped.contains(key))
      stillMapped.emplace(key, open(region.file));
    region.handles.descriptor = stillMapped.at(key).forSteps.number();
    region.handles.directDescriptor = stillMapped.at(key).direct.number();
  });
  files_ = std::move(stillMapped);
}

OpenFiles::File OpenFiles::open(const FileIdentity &identity) {
  // Shared anonymous memory is a writable file too, and only the runtime could learn of its errors.
  File file;
  file.forSteps = os::reopen(identity, identity.isRuntimesOwn() ? O_RDWR : O_RDONLY);
  if (identity.isRuntimesOwn())
    file.watch = std::make_unique<os::WriteWatch>(os::reopen(identity, O_RDWR));
  if (os::isOnOverlay(file.forSteps.number()))
    file.direct = os::reopen(identity, O_RDONLY | O_DIRECT);
  return file;
}

std::optional<Error> OpenFiles::lostWrites(Time now, bool isLast) {
  for (const auto &[key, file] : files_)
    if (file.watch)
      isLast ? file.watch->look() : file.watch->lookIfDue(now);
  return os::lostWrite();
}

/// The kernel goes through the whole file, so this rests as a scan does.
size_t OpenFiles::cachedScratchBytes(Time now) {
  if (now < nextCount_)
    return cachedScratchBytes_;
  const Time start = Clock::now();
  cachedScratchBytes_ = 0;
  for (const auto &[key, file] : files_)
    if (const auto pages = file.watch ? os::cachedPages(file.forSteps.number(), {}) : std::nullopt)
      cachedScratchBytes_ += pages->all * os::pageBytes();
  nextCount_ = now + (Clock::now() - start) * tuning.scanRest;
  return cachedScratchBytes_;
}

} // namespace pagehint
