#include "os/scratch_file.h"

#include "os/steps.h"
#include "os/virtual_memory.h"
#include "support/byte_size.h"

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <fmt/core.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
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

/// Programs count on getting the low numbers, and shells redirect onto them.
Descriptor moveOutOfTheWay(Descriptor file) {
  constexpr int HighNumber = 900;
  Descriptor high(fcntl(file.number(), F_DUPFD_CLOEXEC, HighNumber));
  return high ? std::move(high) : std::move(file);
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

} // namespace

Result<ScratchFile> ScratchFile::create(const std::string &folder) {
  Descriptor file = openUnnamed(folder);
  struct stat status = {};
  if (!file || fstat(file.number(), &status) != 0)
    return unusable(folder, describeError(errno));
  if (isInMemory(file.number()))
    return unusable(folder, "it is a tmpfs, whose files count against the same memory limit");
  warnIfRemote(file, folder);
  overwriteInPlace(file);
  file = moveOutOfTheWay(std::move(file));
  FileIdentity identity{status.st_dev, status.st_ino, file.number(), ""};
  return ScratchFile(std::move(file), std::move(identity), folder);
}

ScratchFile::~ScratchFile() {
  // The number may by now be one of the program's own.
  if (!isOpen())
    descriptor_.release();
}

std::optional<Error> ScratchFile::reserve(FileRange range) {
  // Passing this limit would raise SIGXFSZ.
  rlimit fileSize = {};
  if (getrlimit(RLIMIT_FSIZE, &fileSize) == 0 && range.end > fileSize.rlim_cur)
    return Error{
        fmt::format("scratch would pass the file size limit of {}; raise it with ulimit -f",
                    formatBytes(fileSize.rlim_cur))};

  // An attempt that is bound to fail would first fill the disk for everyone else.
  struct statvfs disk = {};
  if (fstatvfs(descriptor_.number(), &disk) == 0 && disk.f_blocks > 0 &&
      range.size() / disk.f_frsize > disk.f_bavail)
    return unusable(folder_,
                    fmt::format("it has only {} free", formatBytes(disk.f_bavail * disk.f_frsize)));

  int error = EINTR;
  while (error == EINTR)
    error = posix_fallocate(descriptor_.number(), signedOffset(range.begin),
                            signedOffset(range.size()));
  if (error == 0)
    return std::nullopt;
  discard(range);
  return unusable(folder_, describeError(error));
}

bool ScratchFile::discard(FileRange range) {
  return isOpen() && fallocate(descriptor_.number(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                               signedOffset(range.begin), signedOffset(range.size())) == 0;
}

bool ScratchFile::isBlank(FileRange range) const {
  const auto seemsBlank = [&] {
    const off_t data = lseek(descriptor_.number(), signedOffset(range.begin), SEEK_DATA);
    return data < 0 ? errno == ENXIO : data >= signedOffset(range.end);
  };
  // The kernel looks at the disk and then the cache, and so can miss data that is passing between.
  return isOpen() && seemsBlank() && seemsBlank();
}

bool ScratchFile::mapAt(AddressRange addresses, uint64_t offset) {
  return os::mmap(pointerTo(addresses.begin), addresses.size(), PROT_READ | PROT_WRITE,
                  MAP_SHARED | MAP_FIXED, descriptor_.number(), signedOffset(offset)) != MAP_FAILED;
}

bool ScratchFile::store(AddressRange addresses, uint64_t offset) {
  if (!isOpen()) {
    errno = EBADF;
    return false;
  }
  for (size_t done = 0; done < addresses.size();) {
    const ssize_t written =
        TEMP_FAILURE_RETRY(pwrite(descriptor_.number(), pointerTo(addresses.begin + done),
                                  addresses.size() - done, signedOffset(offset + done)));
    if (written <= 0)
      return false;
    done += written;
  }
  sync_file_range(descriptor_.number(), signedOffset(offset), signedOffset(addresses.size()),
                  SYNC_FILE_RANGE_WRITE);
  return true;
}

void ScratchFile::flush(FileRange range) {
  if (!range.empty() && isOpen())
    sync_file_range(descriptor_.number(), signedOffset(range.begin), signedOffset(range.size()),
                    WriteAndWait);
}

} // namespace pagehint::os
