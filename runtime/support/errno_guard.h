#pragma once

#include <boost/core/noncopyable.hpp>
#include <cerrno>

namespace pagehint {

/// Keeps the runtime's system calls from changing the program's errno.
class ErrnoGuard : boost::noncopyable {
public:
  ErrnoGuard() = default;
  ~ErrnoGuard() { errno = saved_; }

private:
  int saved_ = errno;
};

} // namespace pagehint
