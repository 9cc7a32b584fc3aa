// Waits whose timeouts would start again after a stop. The kernel keeps those of poll, select,
// nanosleep and futex by itself.
#include "entry/next_functions.h"
#include "os/resumed_calls.h"

#include <pagehint/pagehint.h>

namespace pagehint {
namespace {

/// `call(timeout)` waits. It is given what is left of the timeout each time that it has been cut.
template <typename Call>
int waitFor(const timespec *timeout, uintptr_t first, const void *second, Call call) {
  const Time start = timeout != nullptr ? Clock::now() : Time();
  timespec rest{};
  for (const timespec *left = timeout;;) {
    const auto [result, wasCut] =
        os::BlockingCall::attempt(first, addressOf(second), 0, [&] { return call(left); });
    if (!wasCut)
      return static_cast<int>(result);
    if (timeout != nullptr)
      left = &(rest = os::restOf(*timeout, start));
  }
}

template <typename Call>
int waitMilliseconds(int milliseconds, int descriptor, const void *second, Call call) {
  constexpr long Millisecond = 1'000'000;
  // A loop that polls reads no clock.
  if (milliseconds <= 0)
    return call(milliseconds);
  const timespec timeout{milliseconds / 1000, milliseconds % 1000 * Millisecond};
  return waitFor(&timeout, descriptor, second, [&](const timespec *left) {
    return call(static_cast<int>(left->tv_sec * 1000 + divideUp(left->tv_nsec, Millisecond)));
  });
}

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
extern "C" {

PAGEHINT_API int epoll_wait(int set, epoll_event *events, int most, int milliseconds) {
  return waitMilliseconds(milliseconds, set, events,
                          [&](int left) { return next::epoll_wait(set, events, most, left); });
}

PAGEHINT_API int epoll_pwait(int set, epoll_event *events, int most, int milliseconds,
                             const sigset_t *mask) {
  return waitMilliseconds(milliseconds, set, events, [&](int left) {
    return next::epoll_pwait(set, events, most, left, mask);
  });
}

#if __GLIBC_PREREQ(2, 35)
PAGEHINT_API int epoll_pwait2(int set, epoll_event *events, int most, const timespec *timeout,
                              const sigset_t *mask) {
  return waitFor(timeout, set, events, [&](const timespec *left) {
    return next::epoll_pwait2(set, events, most, left, mask);
  });
}
#endif

PAGEHINT_API int sigtimedwait(const sigset_t *signals, siginfo_t *information,
                              const timespec *timeout) {
  return waitFor(timeout, addressOf(signals), information, [&](const timespec *left) {
    return next::sigtimedwait(signals, information, left);
  });
}

PAGEHINT_API int semtimedop(int set, sembuf *operations, size_t count,
                            const timespec *timeout) noexcept {
  return waitFor(timeout, set, operations, [&](const timespec *left) {
    return next::semtimedop(set, operations, count, left);
  });
}

} // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-identifier-naming)
