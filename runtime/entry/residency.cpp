// pagehint_resident_bytes.
#include "entry/runtime.h"
#include "os/file_residency.h"

#include <sys/stat.h>

using namespace pagehint;

namespace {

std::optional<uint64_t> shadowedBytes(const FileIdentity &file, Interval<uint64_t> range) {
  if (PagerLink::pager() == nullptr || Runtime::isBusyOnThisThread())
    return std::nullopt;
  return Runtime::with([&](Runtime &) { return PagerLink::pager()->shadowedBytes(file, range); });
}

} // namespace

int64_t pagehint_resident_bytes(int descriptor, int64_t offset, int64_t length) {
  struct stat status = {};
  if (fstat(descriptor, &status) != 0)
    return -1;
  if (offset < 0 || length < 0 || !S_ISREG(status.st_mode)) {
    errno = EINVAL;
    return -1;
  }
  const auto begin = static_cast<uint64_t>(offset);
  const auto size = static_cast<uint64_t>(status.st_size);
  const Interval<uint64_t> range{begin, length == 0 ? size : std::min(begin + length, size)};
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  const os::FloatGuard floatGuard;
  const int before = errno;
  std::optional<uint64_t> bytes = shadowedBytes({status.st_dev, status.st_ino}, range);
  if (!bytes)
    bytes = os::residentBytes(descriptor, range);
  if (!bytes)
    return -1;
  errno = before;
  return static_cast<int64_t>(*bytes);
}
