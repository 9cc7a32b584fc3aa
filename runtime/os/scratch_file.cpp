#include "os/scratch_file.h"

#include "os/newer_linux.h"
#include "os/virtual_memory.h"
#include "os/write_back.h"
#include "support/byte_size.h"

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/quota.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

Error unusable(const std::string &folder, std::string_view cause) {
  return {fmt::format("the scratch folder '{}' is unusable: {}; set PAGEHINT_SCRATCH_DIR to a "
                      "writable folder on a disk with enough space",
                      folder, cause)};
}

Descriptor openUnnamed(const std::string &folder) {
  Descriptor file(open(folder.c_str(), O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600));
  if (file || errno != EOPNOTSUPP)
    return file;
  std::string path = folder + "/.pagehint-XXXXXX";
  file = Descriptor(mkostemp(path.data(), O_CLOEXEC));
  if (file)
    unlink(path.c_str());
  return file;
}

/// An overlay hides the type of what it lies on. A disk can say where a file's data is, and of the
/// rest only a tmpfs has what was just written in the page cache.
bool isOverlayOnMemory(const std::string &folder) {
  struct statfs system = {};
  if (statfs(folder.c_str(), &system) != 0 || system.f_type != OVERLAYFS_SUPER_MAGIC ||
      system.f_blocks * system.f_bsize > sysconf(_SC_PHYS_PAGES) * pageBytes())
    return false;
  const Descriptor file = openUnnamed(folder);
  fiemap extents{.fm_length = 1};
  if (!file || ioctl(file.number(), FS_IOC_FIEMAP, &extents) == 0 || !writeAll(file.number(), "x"))
    return false;
  void *page = os::mmap(nullptr, 1, PROT_READ, MAP_SHARED, file.number(), 0);
  unsigned char isCached = 0;
  if (page != MAP_FAILED) {
    mincore(page, 1, &isCached);
    os::munmap(page, 1);
  }
  return (isCached & 1) != 0;
}

void warnIfRemote(const Descriptor &file, const std::string &folder) {
  static std::atomic<bool> hasWarned = false;
  if (const char *name = networkFileSystem(file.number());
      name != nullptr && !hasWarned.exchange(true))
    report(fmt::format("the scratch folder '{}' is on {}, where paging is slow and a lost server "
                       "kills the program; set PAGEHINT_SCRATCH_DIR to a local disk",
                       folder, name));
}

/// Btrfs would otherwise need new space for every write, whatever had been reserved.
void overwriteInPlace(const Descriptor &file) {
  int flags = 0;
  if (ioctl(file.number(), FS_IOC_GETFLAGS, &flags) == 0) {
    flags = (flags | FS_NOCOW_FL) & ~FS_COMPR_FL;
    ioctl(file.number(), FS_IOC_SETFLAGS, &flags);
  }
}

off_t signedOffset(uint64_t value) { return static_cast<off_t>(value); }

bool hasQuotas(int descriptor) {
  if_dqinfo information = {};
  for (const unsigned type : {USRQUOTA, GRPQUOTA, PRJQUOTA})
    if (syscall(SYS_quotactl_fd, descriptor, QCMD(unsigned{Q_GETINFO}, type), 0, &information) == 0)
      return true;
  return false;
}

bool isExt4(int descriptor) { return fileSystemOf(descriptor) == EXT4_SUPER_MAGIC; }

/// The first write to reserved space splits its extent. If a quota has no room for the record of
/// that, ext4 drops the data. So there the space is written when it is reserved.
bool isExt4WithQuotas(int descriptor) { return isExt4(descriptor) && hasQuotas(descriptor); }

bool canBlankNew(int descriptor) {
  return !hasQuotas(descriptor) &&
         fallocate(descriptor, FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE, 0, PageBytes) == 0;
}

/// Blanking takes disk space for holes too, so it skips those.
void blankData(int descriptor, FileRange range) {
  while (!range.empty()) {
    const off_t begin = lseek(descriptor, signedOffset(range.begin), SEEK_DATA);
    const off_t end = std::min(lseek(descriptor, begin, SEEK_HOLE), signedOffset(range.end));
    if (begin < 0 || end <= begin ||
        fallocate(descriptor, FALLOC_FL_ZERO_RANGE, begin, end - begin) != 0)
      return;
    range.begin = end;
  }
}

/// Returns an error number, or 0.
int writeZeros(int descriptor, FileRange range) {
  constexpr size_t ChunkBytes = 2 * MiB;
  void *zeros = mapOwn(ChunkBytes);
  int error = zeros == nullptr ? errno : 0;
  for (uint64_t done = range.begin; done < range.end && error == 0; done += ChunkBytes) {
    const FileRange chunk = range.intersect({done, done + ChunkBytes});
    if (!writeAll(descriptor, {static_cast<const char *>(zeros), chunk.size()}, done) ||
        !writeAndWait(descriptor, chunk))
      error = errno;
    posix_fadvise(descriptor, signedOffset(done), signedOffset(chunk.size()), POSIX_FADV_DONTNEED);
  }
  if (zeros != nullptr)
    unmapOwn(zeros, ChunkBytes);
  return error;
}

} // namespace

Result<ScratchFile> ScratchFile::create(const std::string &folder) {
  Descriptor file = openUnnamed(folder);
  struct stat status = {};
  if (!file || fstat(file.number(), &status) != 0)
    return unusable(folder, describeError(errno));
  if (isInMemory(file.number()) || isOverlayOnMemory(folder))
    return unusable(folder, "it is a tmpfs, whose files count against the same memory limit");
  warnIfRemote(file, folder);
  overwriteInPlace(file);
  if (Descriptor moved = moveOutOfTheWay(file))
    file = std::move(moved);
  else if (file.number() <= STDERR_FILENO)
    return Error{"scratch has no descriptor left; raise the limit with ulimit -n"};
  FileIdentity identity{status.st_dev, status.st_ino, file.number(), "",
                        fileSystemOf(file.number())};
  const bool canBlank = canBlankNew(file.number());
  return ScratchFile(std::move(file), std::move(identity), folder, canBlank);
}

ScratchFile::~ScratchFile() {
  // The number may by now be one of the program's own.
  if (!refersTo(descriptor_.number(), identity_))
    descriptor_.release();
}

bool ScratchFile::isOpen() const {
  if (!descriptor_ || refersTo(descriptor_.number(), identity_))
    return static_cast<bool>(descriptor_);
  descriptor_.release();
  descriptor_ = moveOutOfTheWay(reopenFromHelper(identity_));
  identity_.descriptor = descriptor_.number();
  return static_cast<bool>(descriptor_);
}

size_t ScratchFile::largestBytes() {
  rlimit fileSize = {};
  return getrlimit(RLIMIT_FSIZE, &fileSize) == 0 ? fileSize.rlim_cur : SIZE_MAX;
}

std::optional<Error> ScratchFile::checkSizeLimit(uint64_t bytes) {
  // Passing this limit would raise SIGXFSZ.
  if (bytes <= largestBytes())
    return std::nullopt;
  return Error{fmt::format("scratch would pass the file size limit of {}; raise it with ulimit -f",
                           formatBytes(largestBytes()))};
}

std::optional<size_t> ScratchFile::freeBytes() const {
  struct statvfs disk = {};
  if (fstatvfs(descriptor_.number(), &disk) != 0 || disk.f_blocks == 0)
    return std::nullopt;
  return disk.f_bavail * disk.f_frsize;
}

size_t ScratchFile::usedBytes() const {
  struct stat status = {};
  return fstat(descriptor_.number(), &status) == 0 ? status.st_blocks * 512 : 0;
}

bool ScratchFile::extendSparsely(uint64_t bytes) {
  struct stat status = {};
  return !hasQuotas(descriptor_.number()) && !checkSizeLimit(bytes) &&
         fstat(descriptor_.number(), &status) == 0 &&
         (status.st_size >= signedOffset(bytes) ||
          ftruncate(descriptor_.number(), signedOffset(bytes)) == 0);
}

bool ScratchFile::reserveHoles(FileRange range) {
  // Not posix_fallocate, which may write, and so undo a store that it races with.
  return fallocate(descriptor_.number(), 0, signedOffset(range.begin),
                   signedOffset(range.size())) == 0;
}

std::optional<Error> ScratchFile::reserve(FileRange range) {
  if (std::optional<Error> error = checkSizeLimit(range.end))
    return error;
  // An attempt that is bound to fail would first fill the disk for everyone else.
  if (const size_t free = freeBytes().value_or(SIZE_MAX); range.size() > free)
    return unusable(folder_, fmt::format("it has only {} free, and {} is needed", formatBytes(free),
                                         formatBytes(range.size())));
  int error = EINTR;
  while (error == EINTR)
    error = posix_fallocate(descriptor_.number(), signedOffset(range.begin),
                            signedOffset(range.size()));
  if (error == 0 && isExt4WithQuotas(descriptor_.number()))
    error = writeZeros(descriptor_.number(), range);
  if (error == 0)
    return std::nullopt;
  discard(range);
  return unusable(folder_, describeError(error));
}

/// Before it punches a hole, XFS writes all that is dirty there, and so did ext4. XFS drops dirty
/// pages only when a file is shortened.
bool ScratchFile::discard(FileRange range, bool isLast) {
  if (!isOpen())
    return false;
  const int file = descriptor_.number();
  if (isLast && identity_.fileSystem == XFS_SUPER_MAGIC && fileBytes(file) > range.begin)
    return ftruncate(file, signedOffset(range.begin)) == 0;
  if (canBlank_ && identity_.fileSystem == EXT4_SUPER_MAGIC && ext4WritesBeforePunching())
    blankData(file, range);
  return fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, signedOffset(range.begin),
                   signedOffset(range.size())) == 0;
}

bool ScratchFile::poison(FileRange range) {
  const std::vector<char> garbage(64 * KiB, '\xFF');
  for (uint64_t done = range.begin; done < range.end; done += garbage.size()) {
    const uintptr_t source = addressOf(garbage.data());
    if (!store({source, source + std::min(garbage.size(), range.end - done)}, done))
      return false;
  }
  return true;
}

bool ScratchFile::revealStores() {
  // These look in the page cache for data. FUSE, for one, asks a server that cannot.
  const uint32_t type = fileSystemOf(descriptor_.number());
  if (!isOpen())
    return false;
  if (type == EXT4_SUPER_MAGIC || type == XFS_SUPER_MAGIC || type == BTRFS_SUPER_MAGIC ||
      fdatasync(descriptor_.number()) == 0)
    return true;
  noteWaitError(errno);
  return false;
}

bool ScratchFile::isBlank(FileRange range) const {
  const auto seemsBlank = [&] {
    const off_t data = lseek(descriptor_.number(), signedOffset(range.begin), SEEK_DATA);
    return data < 0 ? errno == ENXIO : data >= signedOffset(range.end);
  };
  // The kernel looks at the disk and then the cache, and so can miss data that is passing between.
  return isOpen() && seemsBlank() && seemsBlank();
}

bool ScratchFile::mapAt(AddressRange addresses, uint64_t offset, int protection, bool isPrivate) {
  return os::mmap(pointerTo(addresses.begin), addresses.size(), protection,
                  MAP_FIXED | (isPrivate ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED),
                  descriptor_.number(), signedOffset(offset)) != MAP_FAILED;
}

bool ScratchFile::store(AddressRange addresses, uint64_t offset) {
  if (!isOpen()) {
    errno = EBADF;
    return false;
  }
  const auto *memory = static_cast<const char *>(pointerTo(addresses.begin));
  if (!writeAll(descriptor_.number(), {memory, addresses.size()}, offset))
    return false;
  sync_file_range(descriptor_.number(), signedOffset(offset), signedOffset(addresses.size()),
                  SYNC_FILE_RANGE_WRITE);
  return true;
}

void ScratchFile::flush(FileRange range) {
  if (range.empty() || !isOpen())
    return;
  if (!writeAndWait(descriptor_.number(), range))
    noteWaitError(errno);
  posix_fadvise(descriptor_.number(), signedOffset(range.begin), signedOffset(range.size()),
                POSIX_FADV_DONTNEED);
}

bool isOnDisk(const std::string &folder, bool mayBeRemote) {
  const Descriptor handle(open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  return handle && !isInMemory(handle.number()) &&
         (mayBeRemote || networkFileSystem(handle.number()) == nullptr) &&
         faccessat(AT_FDCWD, folder.c_str(), W_OK, AT_EACCESS) == 0 && !isOverlayOnMemory(folder);
}

bool zeroPart(const Region &region, AddressRange part) {
  const int file = region.file.descriptor;
  const FileRange range = part.movedBy(0 - region.origin);
  const off_t offset = signedOffset(range.begin);
  const off_t length = signedOffset(range.size());
  if (!refersTo(file, region.file))
    return false;
  if (!isExt4WithQuotas(file) &&
      (fallocate(file, FALLOC_FL_ZERO_RANGE, offset, length) == 0 ||
       (fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, length) == 0 &&
        posix_fallocate(file, offset, length) == 0)))
    return true;
  return writeZeros(file, range) == 0;
}

bool mayBlankNow(int descriptor) {
  constexpr size_t AmpleBytes = 256 * MiB;
  struct statvfs disk = {};
  return isExt4(descriptor) ||
         (fstatvfs(descriptor, &disk) == 0 && disk.f_bavail * disk.f_frsize >= AmpleBytes);
}

} // namespace pagehint::os
