// Calls that read and write files. Room is made for what they will bring in, a large file's cache
// is dropped behind them, and no stop shows in their results.
#include "entry/file_transfer.h"
#include "entry/next_functions.h"
#include "entry/shared_files.h"
#include "entry/transfers.h"

#include <sys/ioctl.h>
#include <sys/stat.h>

namespace pagehint {
namespace {

using os::Direction;

/// For a call that goes on until it has all `bytes`, or its input ends. `attempt(done)` tries the
/// rest.
template <typename Try>
ssize_t repeatWhileCut(size_t bytes, Try attempt) {
  for (size_t done = 0;;) {
    const auto [result, wasCut] = attempt(done);
    done += std::max(result, 0L);
    if (!wasCut || done >= bytes)
      return done > 0 ? static_cast<ssize_t>(done) : result;
  }
}

void announceToStream(FILE *stream, size_t bytes) {
  if (isTimeToLookAtOutput(bytes) && stream != nullptr)
    expectFileToGrow(FileTransfer::descriptorOf(stream), bytes);
}

bool holdsBytes(int pipe) {
  int bytes = 0;
  return ioctl(pipe, FIONREAD, &bytes) == 0 && bytes > 0;
}

bool isPipe(int descriptor) {
  struct stat status = {};
  return fstat(descriptor, &status) == 0 && S_ISFIFO(status.st_mode);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
extern "C" {

PAGEHINT_API ssize_t read(int descriptor, void *buffer, size_t bytes) {
  announceWrites(buffer, bytes);
  const FileTransfer transfer(Direction::Read, descriptor, bytes);
  return transferBuffer(Direction::Read, descriptor, buffer, bytes, 0,
                        [&] { return next::read(descriptor, buffer, bytes); });
}

PAGEHINT_API ssize_t pread(int descriptor, void *buffer, size_t bytes, off_t offset) {
  announceWrites(buffer, bytes);
  const FileTransfer transfer(Direction::Read, descriptor, bytes, offset);
  return repeatWhileCut(bytes, [&](size_t done) {
    char *rest = static_cast<char *>(buffer) + done;
    return os::BlockingCall::attempt(descriptor, addressOf(rest), bytes - done, [&] {
      return next::pread(descriptor, rest, bytes - done, offset + static_cast<off_t>(done));
    });
  });
}

PAGEHINT_API ssize_t readv(int descriptor, const iovec *buffers, int count) {
  announceBuffers(buffers, count);
  return transferBuffers(Direction::Read, descriptor, buffers, count,
                         [&] { return next::readv(descriptor, buffers, count); });
}

PAGEHINT_API ssize_t preadv(int descriptor, const iovec *buffers, int count, off_t offset) {
  announceBuffers(buffers, count);
  return next::preadv(descriptor, buffers, count, offset);
}

/// With an offset of -1, this and pwritev2 serve pipes and sockets.
PAGEHINT_API ssize_t preadv2(int descriptor, const iovec *buffers, int count, off_t offset,
                             int flags) {
  if (offset == -1 && flags == 0)
    return readv(descriptor, buffers, count);
  announceBuffers(buffers, count);
  return next::preadv2(descriptor, buffers, count, offset, flags);
}

PAGEHINT_API ssize_t preadv64v2(int, const iovec *, int, off64_t, int)
    __attribute__((alias("preadv2")));
PAGEHINT_API ssize_t pread64(int, void *, size_t, off64_t) __attribute__((alias("pread")));
PAGEHINT_API ssize_t preadv64(int, const iovec *, int, off64_t) __attribute__((alias("preadv")));

PAGEHINT_API size_t fread(void *buffer, size_t size, size_t count, FILE *stream) {
  announceWrites(buffer, size * count);
  const FileTransfer transfer(Direction::Read, stream, size * count);
  return next::fread(buffer, size, count, stream);
}

PAGEHINT_API size_t(fread_unlocked)(void *buffer, size_t size, size_t count, FILE *stream) {
  announceWrites(buffer, size * count);
  const FileTransfer transfer(Direction::Read, stream, size * count);
  return (next::fread_unlocked)(buffer, size, count, stream);
}

PAGEHINT_API ssize_t write(int descriptor, const void *buffer, size_t bytes) {
  announceOutput(descriptor, bytes);
  const FileTransfer transfer(Direction::Write, descriptor, bytes);
  return transferBuffer(Direction::Write, descriptor, buffer, bytes, 0,
                        [&] { return next::write(descriptor, buffer, bytes); });
}

PAGEHINT_API ssize_t writev(int descriptor, const iovec *buffers, int count) {
  if (buffers != nullptr && count > 0 && count <= IOV_MAX)
    for (const iovec &buffer : std::span(buffers, count))
      announceOutput(descriptor, buffer.iov_len);
  return transferBuffers(Direction::Write, descriptor, buffers, count,
                         [&] { return next::writev(descriptor, buffers, count); });
}

PAGEHINT_API ssize_t pwrite(int descriptor, const void *buffer, size_t bytes, off_t offset) {
  announceOutput(descriptor, bytes);
  const FileTransfer transfer(Direction::Write, descriptor, bytes, offset);
  return next::pwrite(descriptor, buffer, bytes, offset);
}

PAGEHINT_API ssize_t pwritev2(int descriptor, const iovec *buffers, int count, off_t offset,
                              int flags) {
  return offset == -1 && flags == 0 ? writev(descriptor, buffers, count)
                                    : next::pwritev2(descriptor, buffers, count, offset, flags);
}

PAGEHINT_API ssize_t pwritev64v2(int, const iovec *, int, off64_t, int)
    __attribute__((alias("pwritev2")));
PAGEHINT_API ssize_t pwrite64(int, const void *, size_t, off64_t) __attribute__((alias("pwrite")));

PAGEHINT_API size_t fwrite(const void *buffer, size_t size, size_t count, FILE *stream) {
  announceToStream(stream, size * count);
  const FileTransfer transfer(Direction::Write, stream, size * count);
  return next::fwrite(buffer, size, count, stream);
}

PAGEHINT_API size_t(fwrite_unlocked)(const void *buffer, size_t size, size_t count, FILE *stream) {
  announceToStream(stream, size * count);
  const FileTransfer transfer(Direction::Write, stream, size * count);
  return (next::fwrite_unlocked)(buffer, size, count, stream);
}

PAGEHINT_API ssize_t getrandom(void *buffer, size_t bytes, unsigned flags) {
  announceWrites(buffer, bytes);
  return repeatWhileCut(bytes, [&](size_t done) {
    char *rest = static_cast<char *>(buffer) + done;
    return os::BlockingCall::attempt(addressOf(rest), bytes - done, bytes - done,
                                     [&] { return next::getrandom(rest, bytes - done, flags); });
  });
}

PAGEHINT_API ssize_t sendfile(int to, int from, off_t *offset, size_t bytes) noexcept {
  if (isTimeToLookAtOutput(bytes))
    expectFileToGrow(to, std::min(bytes, os::fileBytes(from)));
  return repeatWhileCut(bytes, [&](size_t done) {
    os::Attempt attempt = os::BlockingCall::attempt(
        to, from, bytes - done, [&] { return next::sendfile(to, from, offset, bytes - done); });
    // A pipe takes what it has room for, and no more.
    attempt.wasCut = attempt.wasCut && (attempt.result < 0 || !isPipe(to));
    return attempt;
  });
}

PAGEHINT_API ssize_t sendfile64(int, int, off64_t *, size_t) noexcept
    __attribute__((alias("sendfile")));

PAGEHINT_API ssize_t splice(int from, off64_t *fromOffset, int to, off64_t *toOffset, size_t bytes,
                            unsigned flags) {
  return repeatWhileCut(bytes, [&](size_t done) {
    os::Attempt attempt = os::BlockingCall::attempt(from, addressOf(fromOffset), bytes - done, [&] {
      return next::splice(from, fromOffset, to, toOffset, bytes - done, flags);
    });
    // It goes on only to empty a pipe into something else.
    attempt.wasCut = attempt.wasCut && (attempt.result < 0 || (!isPipe(to) && holdsBytes(from)));
    return attempt;
  });
}

PAGEHINT_API ssize_t copy_file_range(int from, off64_t *fromOffset, int to, off64_t *toOffset,
                                     size_t bytes, unsigned flags) {
  return repeatWhileCut(bytes, [&](size_t done) {
    return os::BlockingCall::attempt(from, addressOf(fromOffset), bytes - done, [&] {
      return next::copy_file_range(from, fromOffset, to, toOffset, bytes - done, flags);
    });
  });
}

// What _FORTIFY_SOURCE makes of the reads, where the buffer's size is known.
PAGEHINT_API ssize_t __read_chk(int descriptor, void *buffer, size_t bytes, size_t room) {
  if (bytes > room)
    __chk_fail();
  return read(descriptor, buffer, bytes);
}

PAGEHINT_API ssize_t __pread_chk(int descriptor, void *buffer, size_t bytes, off_t offset,
                                 size_t room) {
  if (bytes > room)
    __chk_fail();
  return pread(descriptor, buffer, bytes, offset);
}

PAGEHINT_API ssize_t __pread64_chk(int, void *, size_t, off64_t, size_t)
    __attribute__((alias("__pread_chk")));

PAGEHINT_API size_t __fread_chk(void *buffer, size_t room, size_t size, size_t count,
                                FILE *stream) {
  if (size != 0 && count > room / size)
    __chk_fail();
  return fread(buffer, size, count, stream);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
