#pragma once

#include <cerrno>

namespace pagehint {

/// Keeps the runtime's system calls from changing the program's errno.
class ErrnoGuard {
public:
  ErrnoGuard() = default;
  ErrnoGuard(const ErrnoGuard &) = delete;
  ErrnoGuard &operator=(const ErrnoGuard &) = delete;
  ~ErrnoGuard() { errno = saved_; }

private:
  int saved_ = errno;
};

} // namespace pagehint
