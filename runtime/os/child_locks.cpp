#include "os/child_locks.h"

#include "os/virtual_memory.h"

#include <fcntl.h>
#include <sys/stat.h>

namespace pagehint::os {
namespace {

struct flock lockOnRange(FileRange range, short type) {
  return {.l_type = type,
          .l_whence = SEEK_SET,
          .l_start = static_cast<off_t>(range.begin),
          .l_len = static_cast<off_t>(range.size())};
}

} // namespace

ChildLocks::~ChildLocks() {
  // The number may by now be one of the program's own.
  if (!refersTo(file_.number(), identity_))
    file_.release();
}

ChildLocks::Holder ChildLocks::lock(const std::vector<FileRange> &ranges) {
  if (file_ && !refersTo(file_.number(), identity_)) {
    file_.release();
    lost_ = everLocked_;
  }
  if (!file_) {
    Descriptor made = moveOutOfTheWay(Descriptor(memfd_create("pagehint", MFD_CLOEXEC)));
    struct stat status = {};
    if (fstat(made.number(), &status) != 0)
      return nullptr;
    identity_ = {status.st_dev, status.st_ino, made.number()};
    file_ = std::move(made);
  }
  // The locks belong to this opening of the file.
  const Descriptor opened = reopen(identity_, O_RDONLY);
  for (const FileRange &range : ranges)
    if (struct flock wanted = lockOnRange(range, F_RDLCK);
        fcntl(opened.number(), F_OFD_SETLK, &wanted) != 0)
      return nullptr;
  for (const FileRange &range : ranges)
    everLocked_ = everLocked_.hullWith(range);
  const DirectSystemCalls direct;
  void *page =
      os::mmap(ownAddresses(pageBytes()), pageBytes(), PROT_NONE, MAP_SHARED, opened.number(), 0);
  if (page == MAP_FAILED)
    return nullptr;
  return {page, [](void *mapped) { unmapOwn(mapped, pageBytes()); }};
}

bool ChildLocks::isLocked(FileRange range) const {
  struct flock other = lockOnRange(range, F_WRLCK);
  if (!refersTo(file_.number(), identity_))
    return everLocked_.overlaps(range);
  return lost_.overlaps(range) || fcntl(file_.number(), F_OFD_GETLK, &other) != 0 ||
         other.l_type != F_UNLCK;
}

} // namespace pagehint::os
