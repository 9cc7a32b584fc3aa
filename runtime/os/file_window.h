#pragma once

#include "os/virtual_memory.h"
#include "support/errno_guard.h"
#include "support/units.h"

#include <boost/core/noncopyable.hpp>
#include <cstdint>

namespace pagehint::os {

/// Part of a file, mapped for the runtime's own use. It starts out inaccessible, since after
/// mlockall the kernel would otherwise read it all in.
class FileWindow : boost::noncopyable {
public:
  FileWindow(int descriptor, uint64_t offset, size_t bytes)
      : bytes_(bytes), address_(os::mmap(linedUpWith(offset, bytes), bytes, PROT_NONE, MAP_SHARED,
                                         descriptor, static_cast<off_t>(offset))) {}
  ~FileWindow() {
    const ErrnoGuard errnoGuard;
    const DirectSystemCalls direct;
    if (*this)
      os::munmap(address_, bytes_);
  }

  explicit operator bool() const { return address_ != MAP_FAILED; }
  bool makeReadable() const {
    munlock(address_, bytes_);
    return os::mprotect(address_, bytes_, PROT_READ) == 0;
  }
  AddressRange range() const { return AddressRange{0, bytes_}.movedBy(addressOf(address_)); }
  void *address() const { return address_; }
  size_t bytes() const { return bytes_; }

private:
  /// So that a huge folio takes one entry of a page table.
  static void *linedUpWith(uint64_t offset, size_t bytes) {
    const uintptr_t start = addressOf(ownAddresses(bytes + 2 * HugePageBytes));
    return pointerTo(alignUp(start, HugePageBytes) + offset % HugePageBytes);
  }

  size_t bytes_;
  void *address_;
};

} // namespace pagehint::os
