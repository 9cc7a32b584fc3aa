#include "os/blocking_call.h"

#include "os/stopped_threads.h"
#include "support/interval.h"

#include <elf.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>

namespace pagehint::os {

#ifdef __x86_64__

bool canHideStops() { return true; }

/// The kernel's ERESTARTNOHAND has a call made again, unless a signal handler runs first, and then
/// fails it with EINTR. A stand-in's call is made again as sched_yield, so it returns 0 just when
/// no handler has run.
void BlockingCall::seeThroughStop(pid_t thread) {
  constexpr long RestartUnlessHandled = 514;
  /// Other libraries may stand between the runtime and the C library.
  constexpr size_t MostFrameBytes = 16 * KiB;
  user_regs_struct registers{};
  iovec whole{&registers, sizeof registers};
  if (trace(PTRACE_GETREGSET, thread, NT_PRSTATUS, addressOf(&whole)) != 0 ||
      static_cast<long>(registers.orig_rax) < 0 || registers.orig_rax == SYS_close)
    return;
  const auto result = static_cast<long>(registers.rax);

  // A thread that the C library did not make may have anything in that register.
  const auto wordAt = [&](uintptr_t address) {
    uintptr_t word = 0;
    trace(PTRACE_PEEKDATA, thread, address, addressOf(&word));
    return word;
  };
  const uintptr_t address =
      wordAt(registers.fs_base + addressOf(&current) - addressOf(__builtin_thread_pointer()));
  auto *call = static_cast<BlockingCall *>(pointerTo(address));
  const bool isWatched = address - registers.rsp < MostFrameBytes &&
                         wordAt(addressOf(&call->self_)) == address && call->cutResult_ == 0 &&
                         call->first_ == static_cast<uint32_t>(registers.rdi) &&
                         call->second_ == static_cast<uint32_t>(registers.rsi);
  const bool isShort = isWatched && result > 0 && static_cast<size_t>(result) < call->wanted_;
  if (result != -EINTR && !isShort)
    return;
  registers.rax = -RestartUnlessHandled;
  if (isWatched)
    registers.orig_rax = SYS_sched_yield;
  if (trace(PTRACE_SETREGSET, thread, NT_PRSTATUS, addressOf(&whole)) == 0 && isWatched)
    call->cutResult_ = result;
}

#else

bool canHideStops() { return false; }

void BlockingCall::seeThroughStop(pid_t) {}

#endif

} // namespace pagehint::os
