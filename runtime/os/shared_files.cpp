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
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sysexits.h>

namespace pagehint::os {
namespace {

constexpr std::string_view NamedFolder = "/dev/shm/";
constexpr std::string_view Mark = "/.pagehint-shared-";

/// Set on a replacement whose link has been read, and so may have been copied.
constexpr mode_t CopiedBit = S_ISVTX;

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

std::vector<Mapping> mappingsOf(const std::string &process, const FileIdentity &file) {
  const std::string key =
      fmt::format(" {:02x}:{:02x} {} ", major(file.device), minor(file.device), file.inode);
  std::vector<Mapping> found;
  readLines(process + "/maps", [&](std::string_view lines) {
    for (const std::string_view line : split(lines, '\n'))
      if (line.find(key) != std::string_view::npos)
        std::ranges::copy(parseMappings(line), std::back_inserter(found));
  });
  return found;
}

/// A descriptor that has been sent and not yet received is in no process's list. From Linux 5.6, a
/// socket says how many it holds.
bool mayHaveDescriptorsInFlight(const std::vector<std::string> &processes) {
  const auto heldBy = [](const std::string &process, const std::string &number) {
    return fieldValue(readFile(fmt::format("/proc/{}/fdinfo/{}", process, number)).value_or(""),
                      "scm_fds");
  };
  const Descriptor probe(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!heldBy("thread-self", std::to_string(probe.number())))
    return true;
  for (const std::string &id : processes)
    for (const std::string &number : listFolder(fmt::format("/proc/{}/fd", id)))
      if (readLink(fmt::format("/proc/{}/fd/{}", id, number)).starts_with("socket:") &&
          heldBy(id, number).value_or(0) > 0)
        return true;
  return false;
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
    file.identity_.path = readLink(linkTo(descriptor));
  return status.st_nlink == 0 || file.path().starts_with(NamedFolder) ? std::optional(file)
                                                                      : std::nullopt;
}

std::vector<Mapping> SharedFile::ownMappings() const {
  return mappingsOf("/proc/thread-self", identity_);
}

bool SharedFile::isUsedElsewhere() const {
  const std::string self = readLink("/proc/self");
  const auto uses = [&](const std::string &id) {
    return leadingNumber(id) && id != self &&
           (!descriptorsOf("/proc/" + id, identity_).empty() ||
            !mappingsOf("/proc/" + id, identity_).empty());
  };
  const std::vector<std::string> ids = listFolder("/proc");
  const std::string details =
      readFile(fmt::format("/proc/thread-self/fdinfo/{}", identity_.descriptor)).value_or("lock:");
  return details.find("lock:") != std::string::npos ||
         (!path().empty() && !isOpenedOnce(identity_.descriptor)) ||
         mayHaveDescriptorsInFlight(ids) || std::ranges::any_of(ids, uses);
}

Result<std::string> SharedFile::moveTo(const std::string &folder, uint64_t job,
                                       size_t bytes) const {
  if (isUsedElsewhere())
    return Error{"it is locked, or may be open or mapped in another process"};
  Result<ScratchFile> unnamed = ScratchFile::create(folder);
  if (!unnamed)
    return unnamed.error();
  if (const size_t free = unnamed->freeBytes().value_or(SIZE_MAX); bytes > free)
    return Error{
        fmt::format("the scratch folder '{}' has only {} free", folder, formatBytes(free))};
  std::string name =
      path().empty() ? "" : fmt::format("{}{}{:x}-XXXXXX", absolutePath(folder), Mark, job);
  const Descriptor copy = name.empty() ? openAgain(unnamed->identity().descriptor, O_RDWR)
                                       : Descriptor(mkostemp(name.data(), O_CLOEXEC));
  // A folder of its own may be what keeps other users out.
  fchmod(copy.number(), path().rfind('/') + 1 == NamedFolder.size() ? mode_ : mode_ & S_IRWXU);
  if (copy && copyTo(copy, bytes) && (name.empty() || giveNameTo(name)) &&
      redirectDescriptors(copy)) {
    redirectMappings(copy);
    return name;
  }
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

void SharedFile::redirectMappings(const Descriptor &copy) const {
  for (const Mapping &mapping : ownMappings())
    if (os::mmap(pointerTo(mapping.range.begin), mapping.range.size(), mapping.protection,
                 MAP_SHARED | MAP_FIXED, copy.number(),
                 static_cast<off_t>(mapping.range.begin - mapping.origin)) == MAP_FAILED)
      stopProgram("its shared memory cannot be mapped again: " + describeError(errno), EX_OSERR);
}

/// Descriptors that shared their offset and their mode still do, and no others.
bool SharedFile::redirectDescriptors(const Descriptor &copy) const {
  struct Redirection {
    int number;
    off_t offset;
    int target = -1;
  };
  std::vector<Redirection> all;
  for (const std::string &text : descriptorsOf("/proc/thread-self", identity_)) {
    const auto number = static_cast<int>(leadingNumber(text).value_or(0));
    all.push_back({number, lseek(number, 0, SEEK_CUR)});
  }
  std::vector<Descriptor> openings;
  for (const Redirection &first : all) {
    if (first.target >= 0)
      continue;
    const int flags = fcntl(first.number, F_GETFL) & (O_ACCMODE | O_APPEND);
    const int like = openings.emplace_back(openAgain(copy.number(), flags)).number();
    if (lseek(like, first.offset, SEEK_SET) < 0)
      return false;
    lseek(first.number, 1, SEEK_CUR);
    for (Redirection &other : all)
      if (lseek(other.number, 0, SEEK_CUR) != other.offset)
        other.target = like;
    lseek(first.number, first.offset, SEEK_SET);
  }
  for (const auto &[number, offset, target] : all)
    dup3(target, number, (fcntl(number, F_GETFD) & FD_CLOEXEC) != 0 ? O_CLOEXEC : 0);
  return true;
}

std::optional<std::string> replacementAt(int folder, const char *path) {
  const ErrnoGuard errnoGuard;
  // A signal handler may remove a file, on a small stack.
  std::array<char, 512> target; // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t length = syscall(SYS_readlinkat, folder, path, target.data(), target.size());
  const std::string_view text(target.data(), std::max<ssize_t>(length, 0));
  return text.size() < target.size() && isReplacement(text) ? std::optional(std::string(text))
                                                            : std::nullopt;
}

bool isReplacement(std::string_view path) {
  return path.starts_with('/') && path.substr(path.rfind('/')).starts_with(Mark);
}

bool isMadeBy(uint64_t job, std::string_view replacement) {
  return replacement.substr(replacement.rfind('/')).starts_with(fmt::format("{}{:x}-", Mark, job));
}

void noteLinkIsRead(int folder, const char *path) {
  const ErrnoGuard errnoGuard;
  if (struct stat status = {}; fstatat(folder, path, &status, 0) == 0)
    fchmodat(folder, path, (status.st_mode & ALLPERMS) | CopiedBit, 0);
}

bool isOnlyLink(int folder, const char *path) {
  const ErrnoGuard errnoGuard;
  struct stat link = {};
  struct stat file = {};
  return fstatat(folder, path, &link, AT_SYMLINK_NOFOLLOW) == 0 && link.st_nlink == 1 &&
         fstatat(folder, path, &file, 0) == 0 && (file.st_mode & CopiedBit) == 0;
}

} // namespace pagehint::os
