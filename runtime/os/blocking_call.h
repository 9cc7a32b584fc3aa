// A stop wakes a thread that sleeps in a system call. The kernel starts most calls again by itself,
// but some return what they have done so far, or fail with EINTR. Their callers take that for a
// signal, though none came.
//
// So the runtime stands in for those calls. The tracer tells the stand-in that a stop has cut its
// call, and the stand-in then does the rest.
#pragma once

#include "support/interval.h"
#include "support/units.h"

#include <atomic>
#include <cerrno>
#include <sys/types.h>
#include <utility>

namespace pagehint::os {

/// How one try of a call ended.
struct Attempt {
  /// As the C library returns it, with errno.
  long result;
  /// A stop came before it had all that it wanted, and no signal handler has run since.
  bool wasCut;
};

/// One try of a call. It lies on the thread's stack, where the tracer finds it. It holds nothing,
/// so the call may be left by cancellation, an exception or longjmp.
class BlockingCall {
public:
  /// `call` must make one system call, with `first` and `second` as its first arguments. A result
  /// from 1 to less than `wanted` may be one that a stop has cut short.
  template <typename Call>
  static Attempt attempt(uintptr_t first, uintptr_t second, size_t wanted, Call call) {
    BlockingCall self(first, second, wanted);
    BlockingCall *outer = current.load(std::memory_order_relaxed);
    current.store(&self, std::memory_order_release);
    const long result = call();
    current.store(outer, std::memory_order_release);
    const long cutResult = self.cutResult_.load(std::memory_order_relaxed);
    if (cutResult == 0) [[likely]]
      return {result, false};
    return {std::max(cutResult, -1L), result == 0};
  }

  /// For the tracer, once a thread has stopped.
  static void seeThroughStop(pid_t thread);

private:
  BlockingCall(uintptr_t first, uintptr_t second, size_t wanted)
      : first_(first), second_(second), wanted_(wanted) {}

  [[gnu::tls_model(
      "initial-exec")]] static inline constinit thread_local std::atomic<BlockingCall *> current =
      nullptr;

  /// After longjmp, `current` points to whatever has come to lie here.
  uintptr_t self_ = addressOf(this);
  /// An int's upper half is undefined in a register.
  uint32_t first_;
  uint32_t second_;
  size_t wanted_;
  /// What the kernel would have returned, or 0.
  std::atomic<long> cutResult_ = 0;
};

/// Whether stops can be hidden on this kind of processor.
bool canHideStops();

} // namespace pagehint::os
