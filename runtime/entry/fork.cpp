// fork. The runtime's handlers must run closest to it: any other may allocate before it, or write
// to scratch in the child.
#include "entry/fork.h"

#include "entry/runtime.h"
#include "entry/team_chains.h"
#include "os/modules.h"
#include "os/virtual_memory.h"

#include <cstdarg>
#include <sched.h>
#include <unistd.h>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {
void _IO_list_lock();
void _IO_list_unlock();
void _IO_list_resetlock();
}

namespace pagehint {
namespace {

using Handler = void (*)();

/// A signal handler can find its thread inside the runtime only while there is no scratch to copy.
[[gnu::tls_model("initial-exec")]] thread_local bool isInsideRuntime = false;

// fork takes the lock on all streams after the handlers, and a thread that is inside a stream may
// be waiting for the runtime. So that lock comes first.
void prepare() {
  if ((isInsideRuntime = Runtime::isBusyOnThisThread()))
    return;
  _IO_list_lock();
  Runtime::get().prepareFork(true);
}

[[gnu::tls_model("initial-exec")]] thread_local bool childHasScratch = true;

void resumeInParent() {
  if (isInsideRuntime)
    return;
  childHasScratch = Runtime::get().resumeInParent();
  _IO_list_unlock();
}

void resumeInChild() {
  if (isInsideRuntime)
    return;
  _IO_list_resetlock();
  team_chains::restartInChild();
  Runtime::get().resumeInChild();
}

using Register = int(Handler, Handler, Handler, void *);

Register *registerOwnFirst() {
  static Register *const Real = [] {
    auto *real = os::hiddenFunction<Register>("__register_atfork");
    // None follows if this library came after the C library, and then it pages nothing.
    if (real != nullptr)
      real(prepare, resumeInParent, resumeInChild, nullptr);
    return real;
  }();
  return Real;
}

/// Looked up early, since a signal handler may be the first to need them.
struct Forks {
  pid_t (*withHandlers)() = os::hiddenFunction<pid_t()>("fork");
  pid_t (*bare)() = os::hiddenFunction<pid_t()>("_Fork");
  decltype(::clone) *onStack = os::hiddenFunction<decltype(::clone)>("clone");
  int (*setStack)(pthread_attr_t *, void *, size_t) =
      os::hiddenFunction<decltype(pthread_attr_setstack)>("pthread_attr_setstack");
};

const Forks &forks() {
  static const Forks Found;
  return Found;
}

[[gnu::constructor]] void watchForks() {
  registerOwnFirst();
  forks();
}

bool stackIsOnScratch() {
  const uintptr_t frame = addressOf(__builtin_frame_address(0));
  return Runtime::watchesMappings() && !Runtime::isBusyOnThisThread() &&
         Runtime::with([&](Runtime &runtime) {
           return runtime.space().hasScratchIn({frame - 16 * KiB, frame + 1});
         });
}

template <typename MakeChild>
pid_t forkOrFail(MakeChild makeChild) {
  pid_t child = -1;
  // The child would run on its parent's very stack before it could be given a copy.
  if (stackIsOnScratch())
    os::runOnOtherStack([&] { child = makeChild(); });
  else
    child = makeChild();
  if (child <= 0 || std::exchange(childHasScratch, true))
    return child;
  os::reap(child);
  errno = ENOMEM;
  return -1;
}

} // namespace

pid_t forkWithoutHandlers(long cloneFlags, const std::function<pid_t()> &makeChild) {
  if (Runtime::isBusyOnThisThread())
    return makeChild();
  return forkOrFail([&] {
    Runtime::get().prepareFork(false);
    if ((cloneFlags & CLONE_FILES) != 0)
      Runtime::get().space().fork.shareDescriptors();
    const pid_t child = makeChild();
    if (child == 0)
      Runtime::get().resumeInChild();
    else
      childHasScratch = Runtime::get().resumeInParent();
    return child;
  });
}

} // namespace pagehint

using namespace pagehint;

extern "C" {

/// What pthread_atfork calls.
PAGEHINT_API int __register_atfork(Handler before, Handler parent, Handler child, void *library) {
  return registerOwnFirst()(before, parent, child, library);
}

PAGEHINT_API pid_t fork() noexcept {
  const pid_t child = forkOrFail(forks().withHandlers);
  if (child > 0 && !Runtime::isBusyOnThisThread())
    Runtime::with([&](Runtime &runtime) { runtime.space().placer.addChild(child); });
  return child;
}

/// fork without handlers, for signal handlers to call.
PAGEHINT_API pid_t _Fork() noexcept { return forkWithoutHandlers(0, forks().bare); }

/// A child that is no thread needs its own scratch as well.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
PAGEHINT_API int clone(int (*body)(void *), void *stack, int flags, void *argument, ...) noexcept {
  va_list rest;
  va_start(rest, argument);
  auto *parentId = va_arg(rest, pid_t *);
  void *storage = va_arg(rest, void *);
  auto *childId = va_arg(rest, pid_t *);
  va_end(rest);
  if ((flags & CLONE_VM) != 0 || body == nullptr || stack == nullptr || !Runtime::isPaging() ||
      Runtime::isBusyOnThisThread())
    return forks().onStack(body, stack, flags, argument, parentId, storage, childId);
  // The child runs on the top of that stack before it has its copy.
  const AddressRange top = os::wholePages({addressOf(stack) - 16 * KiB, addressOf(stack)});
  if (!Runtime::with([&](Runtime &runtime) { return runtime.space().keepInMemory(top, top); })) {
    errno = ENOMEM;
    return -1;
  }
  auto start = [&] {
    Runtime::get().resumeInChild();
    return body(argument);
  };
  using Start = decltype(start);
  return forkWithoutHandlers(flags, [&] {
    return forks().onStack([](void *own) { return (*static_cast<Start *>(own))(); }, stack, flags,
                           &start, parentId, storage, childId);
  });
}

/// The C library keeps its record of a thread on that thread's stack, and changes it in a child
/// before any handler runs.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
PAGEHINT_API int pthread_attr_setstack(pthread_attr_t *attributes, void *stack,
                                       size_t bytes) noexcept {
  const AddressRange range{addressOf(stack), addressOf(stack) + bytes};
  const int error = forks().setStack(attributes, stack, bytes);
  if (error != 0 || Runtime::isBusyOnThisThread())
    return error;
  // The pages at either end may hold what other threads write.
  const bool isKept = Runtime::with([&](Runtime &runtime) {
    return runtime.space().keepInMemory(os::wholePages(range), os::innerPages(range));
  });
  return isKept ? 0 : ENOMEM;
}

} // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
