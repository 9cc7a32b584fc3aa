#include "os/files.h"

#include "os/newer_linux.h"
#include "os/threads.h"
#include "support/errno_guard.h"
#include "support/units.h"

#include <array>
#include <boost/core/noncopyable.hpp>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

class WriteSignalsHeld : boost::noncopyable {
public:
  WriteSignalsHeld() {
    sigset_t both{};
    for (const int number : Signals)
      sigaddset(&both, number);
    pthread_sigmask(SIG_BLOCK, &both, &previousMask_);
    sigpending(&pendingBefore_);
  }
  ~WriteSignalsHeld() { pthread_sigmask(SIG_SETMASK, &previousMask_, nullptr); }

  void dropRaised() const {
    const ErrnoGuard errnoGuard;
    sigset_t raised{};
    for (const int number : Signals)
      if (sigismember(&pendingBefore_, number) == 0)
        sigaddset(&raised, number);
    const timespec noWait{};
    sigtimedwait(&raised, nullptr, &noWait);
  }

private:
  static constexpr std::array Signals{SIGPIPE, SIGXFSZ};

  sigset_t previousMask_{};
  sigset_t pendingBefore_{};
};

/// For a descriptor that does not block. A slow reader must not stop the program.
bool becomesWritable(int descriptor, Time deadline) {
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
  const ErrnoGuard errnoGuard;
  pollfd request{.fd = descriptor, .events = POLLOUT, .revents = 0};
  return left > 0 && poll(&request, 1, static_cast<int>(left)) > 0 && request.revents == POLLOUT;
}

Descriptor openIfSame(const std::string &path, const FileIdentity &file, int flags) {
  // The name may now lead to a pipe or a device, which merely opening would disturb.
  const Descriptor handle(open(path.c_str(), O_PATH | O_CLOEXEC));
  if (!handle || !refersTo(handle.number(), file))
    return Descriptor();
  return openAgain(handle.number(), flags | O_NONBLOCK);
}

} // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0)
    close(number_);
}

std::string describeError(int number) {
  // strerror translates, which takes locks and calls malloc. A stopped thread may be inside those.
#if __GLIBC_PREREQ(2, 32)
  const char *description = strerrordesc_np(number);
#else
  const char *description = number >= 0 && number < sys_nerr ? sys_errlist[number] : nullptr;
#endif
  return description != nullptr ? description : fmt::format("Unknown error {}", number);
}

std::optional<std::string> readFile(const std::string &path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file)
    return std::nullopt;
  constexpr size_t ChunkBytes = 4096;
  std::string content;
  for (size_t length = 0;;) {
    content.resize(length + ChunkBytes);
    const ssize_t count = TEMP_FAILURE_RETRY(read(file.number(), &content[length], ChunkBytes));
    if (count < 0)
      return std::nullopt;
    length += count;
    if (count == 0) {
      content.resize(length);
      return content;
    }
  }
}

bool readLines(const std::string &path, const std::function<void(std::string_view)> &visit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string buffer(2 * PATH_MAX, '\0');
  for (size_t held = 0; file && held < buffer.size();) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(::read(file.number(), &buffer[held], buffer.size() - held));
    if (count <= 0)
      return count == 0 && held == 0;
    held += count;
    const size_t whole = buffer.rfind('\n', held - 1) + 1;
    visit({buffer.data(), whole});
    held -= whole;
    std::copy_n(buffer.begin() + static_cast<ptrdiff_t>(whole), held, buffer.begin());
  }
  return false;
}

bool writeAll(int descriptor, std::string_view content, std::optional<uint64_t> offset) {
  const WriteSignalsHeld signals;
  const Time deadline = Clock::now() + std::chrono::seconds(1);
  for (size_t done = 0; done < content.size();) {
    const std::string_view rest = content.substr(done);
    const ssize_t written = TEMP_FAILURE_RETRY(
        offset ? pwrite(descriptor, rest.data(), rest.size(), static_cast<off_t>(*offset + done))
               : write(descriptor, rest.data(), rest.size()));
    if (written < 0 && errno == EAGAIN && becomesWritable(descriptor, deadline))
      continue;
    if (written <= 0) {
      signals.dropRaised();
      return false;
    }
    done += written;
  }
  return true;
}

std::optional<Error> writeFile(const std::string &path, std::string_view content) {
  const Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (!file || !writeAll(file.number(), content))
    return Error{describeError(errno)};
  return std::nullopt;
}

Descriptor claimEmptyFile(const std::string &path) {
  Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666));
  if (!file)
    return file;
  const bool isTaken = flock(file.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  if (!isTaken && fileBytes(file.number()) == 0)
    return file;
  close(file.release());
  errno = EEXIST;
  return file;
}

Descriptor moveOutOfTheWay(const Descriptor &file) {
  Descriptor moved;
  for (int least = 900; !moved && least > STDERR_FILENO; least = least * 3 / 4)
    moved = Descriptor(fcntl(file.number(), F_DUPFD_CLOEXEC, least));
  return moved;
}

Descriptor openOwnMemory() {
  return Descriptor(open("/proc/thread-self/mem", O_RDONLY | O_CLOEXEC));
}

bool exists(const std::string &path) { return access(path.c_str(), F_OK) == 0; }

std::string absolutePath(const std::string &path) {
  return path.empty() || path.starts_with('/') ? path
                                               : readLink("/proc/thread-self/cwd") + "/" + path;
}

std::string readLink(const std::string &path) {
  std::string target(PATH_MAX, '\0');
  target.resize(std::max<ssize_t>(readlink(path.c_str(), target.data(), target.size()), 0));
  target.shrink_to_fit();
  return target;
}

std::string linkTo(int descriptor) { return fmt::format("/proc/thread-self/fd/{}", descriptor); }

Descriptor openAgain(int descriptor, int flags) {
  return Descriptor(open(linkTo(descriptor).c_str(), flags | O_CLOEXEC));
}

std::vector<std::string> listFolder(const std::string &path) {
  std::vector<std::string> names;
  // opendir would call malloc, which a signal handler that calls mmap may have interrupted.
  const Descriptor folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  std::vector<char> entries(4096);
  for (ssize_t bytes = 0;
       (bytes = syscall(SYS_getdents64, folder.number(), entries.data(), entries.size())) > 0;)
    for (ssize_t offset = 0; offset < bytes;) {
      const auto *entry = reinterpret_cast<const dirent64 *>(&entries[offset]);
      if (entry->d_name[0] != '.')
        names.emplace_back(entry->d_name);
      offset += entry->d_reclen;
    }
  return names;
}

void report(std::string_view message) {
  writeAll(STDERR_FILENO, fmt::format("pagehint: {}\n", message));
}

void stopProgram(std::string_view reason, int status) {
  // There may be no memory to join these in.
  for (const std::string_view text :
       {std::string_view("pagehint: the program is stopped, because "), reason,
        std::string_view("\n")})
    writeAll(STDERR_FILENO, text);
  _exit(status);
}

OriginalStandardError::OriginalStandardError() {
  if (struct stat status = {}; fstat(STDERR_FILENO, &status) == 0)
    identity_ = {status.st_dev, status.st_ino};
}

void OriginalStandardError::report(std::string_view message) const {
  if (refersTo(STDERR_FILENO, identity_))
    os::report(message);
}

uint32_t fileSystemOf(int descriptor) {
  struct statfs system = {};
  return fstatfs(descriptor, &system) == 0 ? static_cast<uint32_t>(system.f_type) : 0;
}

bool isInMemory(int descriptor) {
  const uint32_t type = fileSystemOf(descriptor);
  return type == TMPFS_MAGIC || type == RAMFS_MAGIC || type == HUGETLBFS_MAGIC;
}

const char *networkFileSystem(int descriptor) {
  // The last four are not in the kernel's tree.
  constexpr std::array<std::pair<uint32_t, const char *>, 12> Known{{{NFS_SUPER_MAGIC, "NFS"},
                                                                     {CIFS_SUPER_MAGIC, "SMB"},
                                                                     {SMB2_SUPER_MAGIC, "SMB"},
                                                                     {CEPH_SUPER_MAGIC, "Ceph"},
                                                                     {V9FS_MAGIC, "9P"},
                                                                     {AFS_SUPER_MAGIC, "AFS"},
                                                                     {AFS_FS_MAGIC, "AFS"},
                                                                     {0x20030528, "OrangeFS"},
                                                                     {LustreMagic, "Lustre"},
                                                                     {0x47504653, "GPFS"},
                                                                     {0x19830326, "BeeGFS"},
                                                                     {0xaad7aaea, "PanFS"}}};
  const uint32_t actual = fileSystemOf(descriptor);
  for (const auto &[type, name] : Known)
    if (type == actual)
      return name;
  return nullptr;
}

bool isZeroDevice(int descriptor) {
  struct stat status = {};
  return fstat(descriptor, &status) == 0 && S_ISCHR(status.st_mode) &&
         status.st_rdev == makedev(1, 5) && (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDWR;
}

size_t fileBytes(int descriptor) {
  struct stat status = {};
  return fstat(descriptor, &status) == 0 ? status.st_size : 0;
}

bool hasWriteLease(int descriptor) { return fcntl(descriptor, F_GETLEASE) == F_WRLCK; }

std::optional<Region> describeMapping(int descriptor, bool shared) {
  struct stat status = {};
  if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode) || isInMemory(descriptor))
    return std::nullopt;
  if (hasWriteLease(descriptor))
    return std::nullopt;

  const std::string link = linkTo(descriptor);

  const bool openForWriting = (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDWR;
  const bool visible =
      status.st_uid == geteuid() || faccessat(AT_FDCWD, link.c_str(), W_OK, AT_EACCESS) == 0;
  return Region{
      .backing = shared && openForWriting ? Backing::WritableFile : Backing::ReadOnlyFile,
      .file = {status.st_dev, status.st_ino, descriptor, readLink(link), fileSystemOf(descriptor)},
      .hidesResidency = !visible};
}

bool refersTo(int descriptor, const FileIdentity &file) {
  struct stat status = {};
  return fstat(descriptor, &status) == 0 && status.st_dev == file.device &&
         status.st_ino == file.inode;
}

bool usePrivateDescriptors() {
#ifdef PAGEHINT_THREAD_SANITIZER
  // It takes one number for one descriptor, so it would see races between tables. The tests leave
  // the helpers' descriptors alone, which is as good.
  return true;
#endif
  if (syscall(SYS_close_range, 0, ~0U, CLOSE_RANGE_UNSHARE) != 0)
    return false;
  // Otherwise what a preloaded profiler prints on this thread would be written into scratch.
  for (int number = STDIN_FILENO; number <= STDERR_FILENO; ++number)
    Descriptor(open("/", O_PATH | O_CLOEXEC)).release();
  return true;
}

Descriptor reopen(const FileIdentity &file, int flags) {
  for (const std::string &path : {fmt::format("/proc/self/fd/{}", file.descriptor), file.path})
    if (Descriptor found = openIfSame(path, file, flags))
      return found;
  // The process's own list is empty once its first thread has ended.
  for (const std::string &thread : listFolder("/proc/self/task"))
    if (Descriptor found = openIfSame(
            fmt::format("/proc/self/task/{}/fd/{}", thread, file.descriptor), file, flags))
      return found;
  return Descriptor();
}

Descriptor reopenFromHelper(const FileIdentity &file) {
  for (const std::string &thread : listFolder("/proc/self/task")) {
    const std::string folder = fmt::format("/proc/self/task/{}/", thread);
    if (!readFile(folder + "comm").value_or("").starts_with(HelperThread::Name))
      continue;
    for (const std::string &number : listFolder(folder + "fd"))
      if (Descriptor found = openIfSame(fmt::format("{}fd/{}", folder, number), file, O_RDWR))
        return found;
  }
  return Descriptor();
}

} // namespace pagehint::os
