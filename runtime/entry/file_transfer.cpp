#include "entry/file_transfer.h"

#include "entry/runtime.h"
#include "os/write_back.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <thread>

namespace pagehint {
namespace {

using Direction = FileTransfer::Direction;

/// A thread's small calls on one descriptor, since its cache was last dropped.
struct SmallCalls {
  int descriptor = -1;
  size_t bytes = 0;
  long sectorsRead = 0;
};

[[gnu::tls_model("initial-exec")]] thread_local std::array<SmallCalls, 4> progressOfFiles;

/// Holds a call's ticket for as long as that is followed.
std::atomic<uint64_t> &placeOf(uint64_t ticket) {
  static std::array<std::atomic<uint64_t>, 64> places{};
  return places[ticket % places.size()];
}

/// Dirty pages are only sent on their way, and go with a later call.
void dropCache(int descriptor, os::FileRange range) {
  if (!range.empty())
    posix_fadvise(descriptor, static_cast<off_t>(range.begin), static_cast<off_t>(range.size()),
                  POSIX_FADV_DONTNEED);
}

size_t cachedBytes(int descriptor, os::FileRange range) {
  return range.empty()
             ? 0
             : os::cachedPages(descriptor, range).value_or(os::CachedPages{}).all * os::pageBytes();
}

/// Runs on a helper while one long call lasts. Nothing shows how far that has come but the cache
/// itself. All that it does is harmless, should the descriptor be closed and reused meanwhile.
void followCall(Direction direction, int descriptor, os::FileRange range, uint64_t ticket) {
  // A handler may leave the call with longjmp.
  for (Time lastProgress = Clock::now();
       placeOf(ticket) == ticket && Clock::now() - lastProgress < 1s;) {
    std::this_thread::sleep_for(tuning.censusInterval);
    const size_t excess = saturatingSub(cachedBytes(descriptor, range), tuning.fileCacheKept);
    if (excess == 0)
      continue;
    lastProgress = Clock::now();
    if (direction == Direction::Write) {
      dropCache(descriptor, range);
    } else {
      const uint64_t passed = alignDown(range.begin + excess, HugePageBytes);
      dropCache(descriptor, {range.begin, passed});
      range.begin = std::max(range.begin, passed);
    }
  }
}

} // namespace

int FileTransfer::descriptorOf(FILE *stream) {
  const ErrnoGuard errnoGuard;
  return fileno_unlocked(stream);
}

void FileTransfer::begin(Direction direction, int descriptor, size_t bytes, off_t offset) {
  SmallCalls &progress =
      progressOfFiles[static_cast<unsigned>(descriptor) % progressOfFiles.size()];
  if (std::exchange(progress.descriptor, descriptor) != descriptor)
    progress.bytes = 0;
  Pager *pager = PagerLink::pager();
  if ((progress.bytes += bytes) < tuning.fileCacheKept / 2 || pager == nullptr ||
      Runtime::isBusyOnThisThread())
    return;

  const ErrnoGuard errnoGuard;
  const size_t earlierBytes = std::exchange(progress.bytes, 0) - bytes;
  struct stat file = {};
  if (fstat(descriptor, &file) != 0 || !S_ISREG(file.st_mode) ||
      (offset == AtPosition && (offset = lseek(descriptor, 0, SEEK_CUR)) < 0))
    return;
  const auto size = static_cast<uint64_t>(file.st_size);
  const auto start = static_cast<uint64_t>(offset);
  const os::FileRange range{start, direction == Direction::Read ? std::min(start + bytes, size)
                                                                : start + bytes};
  // A small file may well be read again.
  if (std::max(size, range.end) <= tuning.mostFileCache.of(pager->channels().budgetPerThread()))
    return;

  // What was cached without being read from the disk is charged to others, who may be using it.
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  const size_t readBytes =
      512 * (usage.ru_inblock - std::exchange(progress.sectorsRead, usage.ru_inblock));
  if (direction == Direction::Write || readBytes > earlierBytes / 2)
    dropCache(descriptor,
              {saturatingSub(start, (direction == Direction::Write ? 8 : 2) * earlierBytes),
               alignDown(start, HugePageBytes)});
  if (range.size() <= tuning.fileCacheKept ||
      (direction == Direction::Read && cachedBytes(descriptor, range) > range.size() / 2))
    return;
  Runtime::with([&](Runtime &) {
    static uint64_t lastTicket = 0;
    ticket_ = ++lastTicket;
    placeOf(ticket_) = ticket_;
    pager->post(std::bind_front(followCall, direction, descriptor, range, ticket_));
  });
}

void FileTransfer::end() const {
  uint64_t expected = ticket_;
  placeOf(ticket_).compare_exchange_strong(expected, 0);
}

} // namespace pagehint
