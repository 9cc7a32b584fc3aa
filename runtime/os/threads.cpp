#include "os/threads.h"

#include "os/files.h"
#include "os/float_guard.h"
#include "os/modules.h"
#include "os/virtual_memory.h"
#include "support/text.h"

#include <atomic>
#include <csignal>
#include <memory>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

constexpr size_t HelperStackBytes = 256 * KiB;
/// A stack limit of gigabytes is common, and this stack comes out of the program's address space.
constexpr size_t LargestStackBytes = 64 * MiB;

[[gnu::tls_model("initial-exec")]] thread_local bool threadIsHelper = false;
std::atomic<size_t> threadDataBytes = 0;
std::atomic<size_t> helpers = 0;

/// Returns the mask that the calling thread had.
sigset_t blockAllSignals() {
  sigset_t all;
  sigset_t previous;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  return previous;
}

void *runHelper(void *argument) {
  threadIsHelper = true;
  const std::unique_ptr<std::function<void()>> body(static_cast<std::function<void()> *>(argument));
  pthread_setname_np(pthread_self(), HelperThread::Name);
  const FloatGuard noTraps;
  (*body)();
  --helpers;
  return nullptr;
}

} // namespace

std::optional<HelperThread> HelperThread::start(std::function<void()> body, Stack stack) {
  const SignalsBlocked inheritedByHelper;
  auto *argument = new std::function<void()>(std::move(body));
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  size_t usualBytes = 0;
  pthread_attr_getstacksize(&attributes, &usualBytes);
  const size_t leastBytes = alignUp(HelperStackBytes + threadDataBytes, pageBytes());
  const size_t ampleBytes = std::max(std::min(usualBytes, LargestStackBytes), leastBytes);
  // Under `ulimit -v`, the program may need the addresses itself.
  if (hasAddressLimit())
    stack = Stack::Small;
  pthread_t handle{};
  AddressRange stackRange;
  const auto startWith = [&](size_t bytes) {
    // The C library would put it in any gap, which the program may be about to fill.
    const size_t guardBytes = pageBytes();
    void *memory = mapOwn(guardBytes + bytes);
    if (memory == nullptr)
      return false;
    os::mprotect(memory, guardBytes, PROT_NONE);
    if (pthread_attr_setstack(&attributes, pointerTo(addressOf(memory) + guardBytes), bytes) == 0 &&
        pthread_create(&handle, &attributes, runHelper, argument) == 0) {
      stackRange = {addressOf(memory), addressOf(memory) + guardBytes + bytes};
      return true;
    }
    unmapOwn(memory, guardBytes + bytes);
    return false;
  };
  bool started = false;
  ++helpers;
  // The thread inherits the floating-point state, and may come to run the program's exit handlers.
  FloatGuard::whileLifted([&] {
    started = stack == Stack::Small ? startWith(leastBytes) || startWith(ampleBytes)
                                    : startWith(ampleBytes) || startWith(leastBytes);
  });
  pthread_attr_destroy(&attributes);
  if (!started) {
    --helpers;
    delete argument;
    return std::nullopt;
  }
  return HelperThread(handle, stackRange);
}

void HelperThread::join() const {
  pthread_join(handle_, nullptr);
  unmapOwn(pointerTo(stack_.begin), stack_.size());
}

void HelperThread::allowForThreadData() { threadDataBytes = threadLocalBytes(); }

void HelperThread::handOverToProgram(const ThreadTraits &traits) {
  pthread_setname_np(pthread_self(), traits.name.c_str());
  threadIsHelper = false;
  // What is pending was blocked by the last thread, or came when the program would have been gone.
  sigset_t blocked{};
  sigpending(&blocked);
  sigorset(&blocked, &blocked, &traits.blocked);
  pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
}

size_t HelperThread::count() { return helpers; }
void HelperThread::forgetAll() { helpers = 0; }

bool HelperThread::isCurrent() { return threadIsHelper; }

SignalsBlocked::SignalsBlocked() : previous_(blockAllSignals()) {}

SignalsBlocked::~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &previous_, nullptr); }

Interruptions Interruptions::suspend() {
  Interruptions before = suspendCancellation();
  before.blocked = blockAllSignals();
  return before;
}

Interruptions Interruptions::suspendCancellation() {
  Interruptions before;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before.cancelState);
  return before;
}

void Interruptions::restore() const {
  if (blocked)
    pthread_sigmask(SIG_SETMASK, &*blocked, nullptr);
  pthread_setcancelstate(cancelState, nullptr);
}

void reap(pid_t child) { TEMP_FAILURE_RETRY(syscall(SYS_wait4, child, nullptr, __WALL, nullptr)); }

bool isOnSignalStack() {
  stack_t stack{};
  return sigaltstack(nullptr, &stack) == 0 && (stack.ss_flags & SS_ONSTACK) != 0;
}

void runOnOtherStack(const std::function<void()> &body) {
  // makecontext can pass only integers.
  [[gnu::tls_model("initial-exec")]] thread_local const std::function<void()> *running = nullptr;
  const SignalsBlocked noHandlerOnEitherStack;
  running = &body;
  const auto stack = std::make_unique_for_overwrite<std::array<char, HelperStackBytes>>();
  const auto contexts = std::make_unique<std::array<ucontext_t, 2>>();
  auto &[caller, callee] = *contexts;
  getcontext(&callee);
  callee.uc_stack = {.ss_sp = stack->data(), .ss_size = stack->size()};
  callee.uc_link = &caller;
  makecontext(&callee, [] { (*running)(); }, 0);
  swapcontext(&caller, &callee);
}

void yieldToInteractiveTasks() {
  // Any nicer, and fetches fall behind when the program keeps every core busy.
  constexpr int Niceness = 5;
  // A seccomp filter may answer these calls by killing the process.
  if (fieldValue(readFile("/proc/thread-self/status").value_or(""), "Seccomp") != 0)
    return;
  const sched_param none{};
  if (sched_getscheduler(0) == SCHED_OTHER && sched_setscheduler(0, SCHED_BATCH, &none) == 0)
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + Niceness);
}

bool runsHandler(const struct sigaction &action) {
  return action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

bool mayBeInterrupted() {
  for (int number = 1; number < NSIG; ++number)
    if (struct sigaction action = {};
        sigaction(number, nullptr, &action) == 0 && runsHandler(action))
      return true;
  int cancelType = PTHREAD_CANCEL_DEFERRED;
  pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &cancelType);
  pthread_setcanceltype(cancelType, nullptr);
  return cancelType != PTHREAD_CANCEL_DEFERRED;
}

} // namespace pagehint::os
