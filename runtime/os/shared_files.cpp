#include "os/shared_files.h"

#include "os/newer_linux.h"
#include "os/write_back.h"
#include "support/byte_size.h"
#include "support/errno_guard.h"
#include "support/text.h"

#include <climits>
#include <csignal>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

namespace pagehint::os {
namespace {

constexpr std::string_view NamedFolder = "/dev/shm/";
constexpr std::string_view Mark = "/.pagehint-shared-";

/// The start of the names of this program's files.
std::string ownMark() {
  struct stat program = {};
  stat("/proc/self/exe", &program);
  return fmt::format("{}{:x}-", Mark, program.st_ino);
}

bool leadsTo(const std::string &path, const FileIdentity &file) {
  struct stat status = {};
  // Asking a network file system about another process's file could hang.
  const std::string target = readLink(path);
  return (target.starts_with(NamedFolder) || target.ends_with(" (deleted)")) &&
         stat(path.c_str(), &status) == 0 && status.st_dev == file.device &&
         status.st_ino == file.inode;
}

std::vector<std::string> descriptorsOf(const std::string &process, const FileIdentity &file) {
  std::vector<std::string> numbers = listFolder(process + "/fd");
  std::erase_if(numbers, [&](const std::string &number) {
    return !leadsTo(process + "/fd/" + number, file);
  });
  return numbers;
}

bool maps(const std::string &process, const FileIdentity &file) {
  const std::string key =
      fmt::format(" {:02x}:{:02x} {} ", major(file.device), minor(file.device), file.inode);
  bool isMapped = false;
  readLines(process + "/maps",
            [&](std::string_view lines) { isMapped |= lines.find(key) != std::string_view::npos; });
  return isMapped;
}

/// A lease is refused while anyone else has the file open, even one whom /proc does not show.
bool isOpenedOnce(int descriptor) {
  // Breaking the lease would otherwise raise SIGIO, which ends a program.
  const int signal = fcntl(descriptor, F_GETSIG);
  fcntl(descriptor, F_SETSIG, SIGURG);
  const bool isRefused = fcntl(descriptor, F_SETLEASE, F_WRLCK) != 0 && errno == EAGAIN;
  fcntl(descriptor, F_SETLEASE, F_UNLCK);
  fcntl(descriptor, F_SETSIG, signal);
  return !isRefused;
}

Descriptor openAgain(int descriptor, int flags) {
  return Descriptor(
      open(fmt::format("/proc/thread-self/fd/{}", descriptor).c_str(), flags | O_CLOEXEC));
}

} // namespace

std::optional<SharedFile> SharedFile::of(int descriptor) {
  struct stat status = {};
  // Seals would be lost.
  if (fileSystemOf(descriptor) != TMPFS_MAGIC || fstat(descriptor, &status) != 0 ||
      !S_ISREG(status.st_mode) || status.st_uid != geteuid() || status.st_nlink > 1 ||
      fcntl(descriptor, F_GET_SEALS) != F_SEAL_SEAL)
    return std::nullopt;
  SharedFile file;
  file.identity_ = {status.st_dev, status.st_ino, descriptor};
  file.bytes_ = status.st_size;
  file.usedBytes_ = status.st_blocks * 512;
  file.mode_ = status.st_mode & ACCESSPERMS;
  if (status.st_nlink > 0)
    file.identity_.path = readLink(fmt::format("/proc/thread-self/fd/{}", descriptor));
  return status.st_nlink == 0 || file.path().starts_with(NamedFolder) ? std::optional(file)
                                                                      : std::nullopt;
}

bool SharedFile::isUsedElsewhere() const {
  const std::string self = readLink("/proc/self");
  const auto uses = [&](const std::string &id) {
    return leadingNumber(id) && id != self &&
           (!descriptorsOf("/proc/" + id, identity_).empty() || maps("/proc/" + id, identity_));
  };
  const std::string details =
      readFile(fmt::format("/proc/thread-self/fdinfo/{}", identity_.descriptor)).value_or("lock:");
  return details.find("lock:") != std::string::npos || maps("/proc/thread-self", identity_) ||
         (!path().empty() && !isOpenedOnce(identity_.descriptor)) ||
         std::ranges::any_of(listFolder("/proc"), uses);
}

Result<std::string> SharedFile::moveTo(const std::string &folder, size_t bytes) const {
  if (isUsedElsewhere())
    return Error{"it is already mapped, locked or open elsewhere"};
  Result<ScratchFile> unnamed = ScratchFile::create(folder);
  if (!unnamed)
    return unnamed.error();
  if (const size_t free = unnamed->freeBytes().value_or(SIZE_MAX); bytes > free)
    return Error{
        fmt::format("the scratch folder '{}' has only {} free", folder, formatBytes(free))};
  std::string name = path().empty() ? "" : absolutePath(folder) + ownMark() + "XXXXXX";
  const Descriptor copy = name.empty() ? openAgain(unnamed->identity().descriptor, O_RDWR)
                                       : Descriptor(mkostemp(name.data(), O_CLOEXEC));
  // A folder of its own may be what keeps other users out.
  if (path().rfind('/') + 1 == NamedFolder.size())
    fchmod(copy.number(), mode_);
  if (copy && copyTo(copy, bytes) && (name.empty() || giveNameTo(name)) &&
      redirectDescriptors(copy))
    return name;
  Error error{"it cannot be copied to scratch: " + describeError(errno)};
  if (copy && !name.empty() && !replacementAt(AT_FDCWD, path().c_str()))
    syscall(SYS_unlinkat, AT_FDCWD, name.c_str(), 0);
  return error;
}

/// Memory is full, so each piece leaves the page cache before the next comes.
bool SharedFile::copyTo(const Descriptor &copy, size_t bytes) const {
  const Descriptor source = openAgain(identity_.descriptor, O_RDONLY);
  std::string piece(256 * KiB, '\0');
  if (!source || ftruncate(copy.number(), static_cast<off_t>(bytes_)) != 0 ||
      (syscall(SYS_fallocate, copy.number(), FALLOC_FL_KEEP_SIZE, 0, bytes) != 0 &&
       errno != EOPNOTSUPP))
    return false;
  for (off_t offset = 0; (offset = lseek(source.number(), offset, SEEK_DATA)) >= 0;) {
    const ssize_t count = pread(source.number(), piece.data(), piece.size(), offset);
    if (count <= 0 ||
        !writeAll(copy.number(), {piece.data(), static_cast<size_t>(count)}, offset) ||
        !writeAndWait(copy.number(), FileRange{0, static_cast<size_t>(count)}.movedBy(offset)))
      return false;
    posix_fadvise(copy.number(), offset, count, POSIX_FADV_DONTNEED);
    offset += count;
  }
  return errno == ENXIO;
}

/// Another process may have opened the old file while it was being copied.
bool SharedFile::giveNameTo(const std::string &copy) const {
  const std::string spare = path() + copy.substr(copy.size() - 7);
  const auto exchange = [&] {
    return syscall(SYS_renameat2, AT_FDCWD, spare.c_str(), AT_FDCWD, path().c_str(),
                   RENAME_EXCHANGE) == 0;
  };
  if (syscall(SYS_symlinkat, copy.c_str(), AT_FDCWD, spare.c_str()) != 0)
    return false;
  bool isGiven = exchange();
  if (isGiven && !isOpenedOnce(identity_.descriptor)) {
    isGiven = !exchange();
    errno = EBUSY;
  }
  const ErrnoGuard errnoGuard;
  syscall(SYS_unlinkat, AT_FDCWD, spare.c_str(), 0);
  return isGiven;
}

bool SharedFile::redirectDescriptors(const Descriptor &copy) const {
  const int old = identity_.descriptor;
  const Descriptor like = openAgain(copy.number(), fcntl(old, F_GETFL) & (O_ACCMODE | O_APPEND));
  if (!like || lseek(like.number(), lseek(old, 0, SEEK_CUR), SEEK_SET) < 0)
    return false;
  for (const std::string &text : descriptorsOf("/proc/thread-self", identity_)) {
    const auto number = static_cast<int>(leadingNumber(text).value_or(old));
    dup3(like.number(), number, (fcntl(number, F_GETFD) & FD_CLOEXEC) != 0 ? O_CLOEXEC : 0);
  }
  return true;
}

std::optional<std::string> replacementAt(int folder, const char *path) {
  const ErrnoGuard errnoGuard;
  // A signal handler may remove a file, on a small stack.
  std::array<char, 512> target; // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t length = readlinkat(folder, path, target.data(), target.size());
  const std::string_view text(target.data(), std::max<ssize_t>(length, 0));
  return text.size() < target.size() && isReplacement(text) ? std::optional(std::string(text))
                                                            : std::nullopt;
}

bool isReplacement(std::string_view path) {
  return path.starts_with('/') && path.substr(path.rfind('/')).starts_with(Mark);
}

bool isOwnReplacement(std::string_view path) {
  return isReplacement(path) && path.substr(path.rfind('/')).starts_with(ownMark());
}

} // namespace pagehint::os
