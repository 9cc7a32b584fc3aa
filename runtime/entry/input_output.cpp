// Calls in which the kernel reads or writes the program's memory. A thread cannot be stopped inside
// one, so the runtime has to make room beforehand for what it will write.
#include "entry/file_transfer.h"
#include "entry/runtime.h"
#include "os/modules.h"
#include "os/stopped_threads.h"

#include <climits>
#include <span>
#include <sys/uio.h>

namespace pagehint {
namespace {

/// Looked up early, since a signal handler may be the first to call it.
template <typename Function>
class NextFunction {
public:
  constexpr explicit NextFunction(const char *name) : name_(name) {}

  Function *get() {
    Function *function = function_.load(std::memory_order_relaxed);
    if (function == nullptr)
      function_.store(function = os::hiddenFunction<Function>(name_), std::memory_order_relaxed);
    return function;
  }

private:
  const char *name_;
  std::atomic<Function *> function_ = nullptr;
};

using Direction = FileTransfer::Direction;
using Transfer = ssize_t(pid_t, const iovec *, unsigned long, const iovec *, unsigned long,
                         unsigned long);

constinit NextFunction<ssize_t(int, void *, size_t)> nextRead("read");
constinit NextFunction<ssize_t(int, void *, size_t, off_t)> nextPread("pread");
constinit NextFunction<ssize_t(int, const iovec *, int)> nextReadv("readv");
constinit NextFunction<ssize_t(int, const iovec *, int, off_t)> nextPreadv("preadv");
constinit NextFunction<size_t(void *, size_t, size_t, FILE *)> nextFread("fread");
constinit NextFunction<size_t(void *, size_t, size_t, FILE *)> nextFreadUnlocked("fread_unlocked");
constinit NextFunction<ssize_t(int, const void *, size_t)> nextWrite("write");
constinit NextFunction<ssize_t(int, const void *, size_t, off_t)> nextPwrite("pwrite");
constinit NextFunction<size_t(const void *, size_t, size_t, FILE *)> nextFwrite("fwrite");
constinit NextFunction<Transfer> nextReadRemote("process_vm_readv");
constinit NextFunction<Transfer> nextWriteRemote("process_vm_writev");

[[gnu::constructor]] void findSignalSafeCalls() {
  nextWrite.get();
  nextPwrite.get();
  nextRead.get();
  nextPread.get();
  nextReadv.get();
}

void announceBuffers(const iovec *buffers, size_t count) {
  if (Monitor::unannouncedWriteBytes() != SIZE_MAX && buffers != nullptr && count <= IOV_MAX)
    for (const iovec &buffer : std::span(buffers, count))
      announceWrites(buffer.iov_base, buffer.iov_len);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
extern "C" {

PAGEHINT_API ssize_t read(int descriptor, void *buffer, size_t bytes) {
  announceWrites(buffer, bytes);
  const FileTransfer transfer(Direction::Read, descriptor, bytes);
  return nextRead.get()(descriptor, buffer, bytes);
}

PAGEHINT_API ssize_t pread(int descriptor, void *buffer, size_t bytes, off_t offset) {
  announceWrites(buffer, bytes);
  const FileTransfer transfer(Direction::Read, descriptor, bytes, offset);
  return nextPread.get()(descriptor, buffer, bytes, offset);
}

PAGEHINT_API ssize_t readv(int descriptor, const iovec *buffers, int count) {
  announceBuffers(buffers, count);
  return nextReadv.get()(descriptor, buffers, count);
}

PAGEHINT_API ssize_t preadv(int descriptor, const iovec *buffers, int count, off_t offset) {
  announceBuffers(buffers, count);
  return nextPreadv.get()(descriptor, buffers, count, offset);
}

PAGEHINT_API ssize_t pread64(int, void *, size_t, off64_t) __attribute__((alias("pread")));
PAGEHINT_API ssize_t preadv64(int, const iovec *, int, off64_t) __attribute__((alias("preadv")));

PAGEHINT_API size_t fread(void *buffer, size_t size, size_t count, FILE *stream) {
  announceWrites(buffer, size * count);
  const FileTransfer transfer(Direction::Read, stream, size * count);
  return nextFread.get()(buffer, size, count, stream);
}

PAGEHINT_API size_t(fread_unlocked)(void *buffer, size_t size, size_t count, FILE *stream) {
  announceWrites(buffer, size * count);
  const FileTransfer transfer(Direction::Read, stream, size * count);
  return nextFreadUnlocked.get()(buffer, size, count, stream);
}

PAGEHINT_API ssize_t write(int descriptor, const void *buffer, size_t bytes) {
  const FileTransfer transfer(Direction::Write, descriptor, bytes);
  return nextWrite.get()(descriptor, buffer, bytes);
}

PAGEHINT_API ssize_t pwrite(int descriptor, const void *buffer, size_t bytes, off_t offset) {
  const FileTransfer transfer(Direction::Write, descriptor, bytes, offset);
  return nextPwrite.get()(descriptor, buffer, bytes, offset);
}

PAGEHINT_API ssize_t pwrite64(int, const void *, size_t, off64_t) __attribute__((alias("pwrite")));

PAGEHINT_API size_t fwrite(const void *buffer, size_t size, size_t count, FILE *stream) {
  const FileTransfer transfer(Direction::Write, stream, size * count);
  return nextFwrite.get()(buffer, size, count, stream);
}

// What _FORTIFY_SOURCE makes of the reads, where the buffer's size is known.
[[noreturn]] void __chk_fail();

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

/// This and the next are how MPI ranks on one node pass large messages.
PAGEHINT_API ssize_t process_vm_readv(pid_t process, const iovec *local, unsigned long localCount,
                                      const iovec *remote, unsigned long remoteCount,
                                      unsigned long flags) noexcept {
  announceBuffers(local, localCount);
  return nextReadRemote.get()(process, local, localCount, remote, remoteCount, flags);
}

PAGEHINT_API ssize_t process_vm_writev(pid_t process, const iovec *local, unsigned long localCount,
                                       const iovec *remote, unsigned long remoteCount,
                                       unsigned long flags) noexcept {
  const os::RemoteWriteLock lock(process);
  return nextWriteRemote.get()(process, local, localCount, remote, remoteCount, flags);
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming,bugprone-reserved-identifier)
