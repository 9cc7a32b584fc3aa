#pragma once

#include "os/virtual_memory.h"
#include "support/errno_guard.h"

#include <boost/core/noncopyable.hpp>
#include <cstdint>

namespace pagehint::os {

/// Part of a file, mapped for a moment. It is inaccessible, since after mlockall the kernel would
/// otherwise read it all in.
class FileWindow : boost::noncopyable {
public:
  FileWindow(int descriptor, uint64_t offset, size_t bytes)
      : bytes_(bytes), address_(os::mmap(ownAddresses(bytes), bytes, PROT_NONE, MAP_SHARED,
                                         descriptor, static_cast<off_t>(offset))) {}
  ~FileWindow() {
    const ErrnoGuard errnoGuard;
    if (*this)
      os::munmap(address_, bytes_);
  }

  explicit operator bool() const { return address_ != MAP_FAILED; }
  bool makeReadable() const {
    munlock(address_, bytes_);
    return os::mprotect(address_, bytes_, PROT_READ) == 0;
  }
  void *address() const { return address_; }
  size_t bytes() const { return bytes_; }

private:
  size_t bytes_;
  void *address_;
};

} // namespace pagehint::os
