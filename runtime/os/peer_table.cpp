#include "os/peer_table.h"

#include "os/virtual_memory.h"
#include "support/text.h"
#include "support/units.h"

#include <cerrno>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

constexpr const char *TableFolder = "/dev/shm";
constexpr std::string_view TablePrefix = "pagehint-";
constexpr size_t MostSlots = 4096;

std::string usualTableOf(uid_t user) {
  return fmt::format("{}/{}{}", TableFolder, TablePrefix, user);
}

/// Anyone can put a file under a table's name, so only the user's own private one is believed.
Descriptor openTable(const std::string &path, uid_t user, int flags) {
  Descriptor file(open(path.c_str(), flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0600));
  struct stat status = {};
  const bool isTrusted = file && fstat(file.number(), &status) == 0 && S_ISREG(status.st_mode) &&
                         status.st_uid == user && status.st_nlink == 1 &&
                         (status.st_mode & (S_IRWXG | S_IRWXO)) == 0 &&
                         status.st_size % sizeof(JobRecord) == 0;
  return isTrusted ? std::move(file) : Descriptor();
}

uint64_t ownProcessNamespace() {
  struct stat status = {};
  return stat("/proc/thread-self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

off_t offsetOfSlot(size_t slot) { return static_cast<off_t>(slot * sizeof(JobRecord)); }

struct flock lockOnSlot(size_t slot) {
  return {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = offsetOfSlot(slot), .l_len = 1};
}

std::vector<JobRecord> readLiving(const Descriptor &file, size_t ownSlot) {
  std::vector<JobRecord> all(std::min(fileBytes(file.number()) / sizeof(JobRecord), MostSlots));
  std::vector<JobRecord> living;
  const auto bytes = static_cast<ssize_t>(all.size() * sizeof(JobRecord));
  if (bytes == 0 || pread(file.number(), all.data(), bytes, 0) != bytes)
    return living;
  for (size_t slot = 0; slot < all.size(); ++slot)
    if (struct flock lock = lockOnSlot(slot);
        slot != ownSlot && fcntl(file.number(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK)
      living.push_back(all[slot]);
  if (!living.empty())
    std::erase_if(living, [own = ownProcessNamespace()](const JobRecord &record) {
      return record.processNamespace != own;
    });
  return living;
}

} // namespace

std::string PeerTable::path() const { return path_.empty() ? usualTableOf(geteuid()) : path_; }

void PeerTable::publish(JobRecord record) {
  record.processNamespace = ownProcessNamespace();
  // Writing past this limit would raise SIGXFSZ.
  if (rlimit size = {};
      getrlimit(RLIMIT_FSIZE, &size) != 0 || size.rlim_cur < MostSlots * sizeof record)
    return;
  // No descriptor is kept, since the program may close any, and a job's epilogue may remove the
  // file from under another job.
  const Descriptor file = openTable(path(), geteuid(), O_RDWR | O_CREAT);
  if (file && (refersTo(file.number(), joined_) || join(file))) [[maybe_unused]]
    const ssize_t ignored = pwrite(file.number(), &record, sizeof record, offsetOfSlot(slot_));
}

bool PeerTable::join(const Descriptor &file) {
  for (slot_ = 0;; ++slot_) {
    struct flock lock = lockOnSlot(slot_);
    if (fcntl(file.number(), F_OFD_SETLK, &lock) == 0)
      break;
    if (errno != EAGAIN || slot_ + 1 == MostSlots)
      return false;
  }
  if (lockHolder_ != nullptr)
    os::munmap(std::exchange(lockHolder_, nullptr), pageBytes());
  // A mapping keeps the open file, and so the lock. Neither a child nor exec inherits it.
  void *holder =
      os::mmap(ownAddresses(pageBytes()), pageBytes(), PROT_NONE, MAP_SHARED, file.number(), 0);
  struct stat status = {};
  if (holder == MAP_FAILED || fstat(file.number(), &status) != 0)
    return false;
  os::madvise(lockHolder_ = holder, pageBytes(), MADV_DONTFORK);
  joined_ = {status.st_dev, status.st_ino};
  return true;
}

std::vector<JobRecord> PeerTable::readOthers() const {
  const Descriptor file = openTable(path(), geteuid(), O_RDONLY);
  if (!file)
    return {};
  return readLiving(file, refersTo(file.number(), joined_) ? slot_ : MostSlots);
}

std::vector<JobRecord> PeerTable::readEveryUsers() {
  std::vector<JobRecord> all;
  for (const std::string &name : listFolder(TableFolder)) {
    if (!name.starts_with(TablePrefix))
      continue;
    const auto user =
        static_cast<uid_t>(leadingNumber(name.substr(TablePrefix.size())).value_or(0));
    if (!usualTableOf(user).ends_with(name))
      continue;
    // A user could write any process's id there.
    for (const JobRecord &record :
         readLiving(openTable(usualTableOf(user), user, O_RDONLY), MostSlots))
      if (struct stat process = {};
          stat(fmt::format("/proc/{}", record.processId).c_str(), &process) == 0 &&
          process.st_uid == user)
        all.push_back(record);
  }
  return all;
}

} // namespace pagehint::os
