#include "os/doorbell.h"

#include "support/errno_guard.h"

#include <climits>
#include <ctime>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace pagehint::os {

void Doorbell::wait(Ticket ticket, Duration timeout) {
  const ErrnoGuard errnoGuard;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(timeout);
  const timespec relative{seconds.count(), std::chrono::nanoseconds(timeout - seconds).count()};
  ++sleepers_;
  if (rings_.load() == ticket)
    syscall(SYS_futex, &rings_, FUTEX_WAIT_PRIVATE, ticket, &relative);
  --sleepers_;
}

void Doorbell::ring() {
  ++rings_;
  if (sleepers_.load() > 0) {
    const ErrnoGuard errnoGuard;
    syscall(SYS_futex, &rings_, FUTEX_WAKE_PRIVATE, INT_MAX);
  }
}

} // namespace pagehint::os
