#include "os/write_back.h"

#include "os/file_window.h"
#include "os/steps.h"

#include <array>
#include <atomic>
#include <cerrno>
#include <linux/magic.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

/// On an overlay, looking commits the journal and flushes the disk. Once a second, that made a
/// stencil a third slower.
constexpr Duration RestOnOverlay = std::chrono::seconds(30);

std::atomic<int> lostWriteError = 0;

} // namespace

bool isOnOverlay(int descriptor) { return fileSystemOf(descriptor) == OVERLAYFS_SUPER_MAGIC; }

bool writeAndWait(int descriptor, FileRange range) {
  if (!isOnOverlay(descriptor))
    return sync_file_range(descriptor, static_cast<off_t>(range.begin),
                           static_cast<off_t>(range.size()), WriteAndWait) == 0;
  const uint64_t begin = alignDown(range.begin, pageBytes());
  const FileWindow window(descriptor, begin, range.end - begin);
  return window && msync(window.address(), window.bytes(), MS_SYNC) == 0;
}

std::optional<CachedPages> cachedPages(int descriptor, FileRange range) {
  // Linux 6.5's cachestat, which older headers lack. Every processor has the same number for it.
  constexpr long CacheStat = 451;
  const std::array request{range.begin, range.size()};
  std::array<uint64_t, 5> counts{};
  if (syscall(CacheStat, descriptor, request.data(), counts.data(), 0) != 0 ||
      (counts[0] == 0 && isOnOverlay(descriptor)))
    return std::nullopt;
  return CachedPages{.all = counts[0], .dirty = counts[1]};
}

void noteWaitError(int error) {
  if (error == EIO || error == ENOSPC || error == EDQUOT)
    lostWriteError = error;
}

std::optional<Error> lostWrite() {
  if (lostWriteError == 0)
    return std::nullopt;
  return Error{describeError(lostWriteError)};
}

WriteWatch::WriteWatch(Descriptor file)
    : file_(std::move(file)), rest_(isOnOverlay(file_.number()) ? RestOnOverlay : Duration()),
      nextLook_(Clock::now() + rest_) {}

void WriteWatch::look() {
  // Waiting for any range reports the errors of the whole file, and this one holds nothing.
  constexpr uint64_t BeyondTheEnd = uint64_t{1} << 62;
  if (!writeAndWait(file_.number(), {BeyondTheEnd, BeyondTheEnd + 1}))
    noteWaitError(errno);
  nextLook_ = Clock::now() + rest_;
}

void WriteWatch::lookIfDue(Time now) {
  if (now >= nextLook_)
    look();
}

} // namespace pagehint::os
