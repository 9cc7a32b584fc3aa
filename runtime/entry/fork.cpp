// fork. The runtime's handlers must run closest to it: any other may allocate before it, or write
// to scratch in the child.
#include "entry/runtime.h"

#include <dlfcn.h>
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

// fork takes the lock on all streams after the handlers, and a thread that is inside a stream may
// be waiting for the runtime. So that lock comes first.
void prepare() {
  _IO_list_lock();
  Runtime::get().prepareFork();
}

void resumeInParent() {
  Runtime::get().resumeInParent();
  _IO_list_unlock();
}

void resumeInChild() {
  _IO_list_resetlock();
  Runtime::get().resumeInChild();
}

template <typename Function>
Function *next(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_NEXT, name));
}

using Register = int(Handler, Handler, Handler, void *);

Register *registerOwnFirst() {
  static Register *const Real = [] {
    auto *real = next<Register>("__register_atfork");
    // None follows if this library came after the C library, and then it pages nothing.
    if (real != nullptr)
      real(prepare, resumeInParent, resumeInChild, nullptr);
    return real;
  }();
  return Real;
}

pid_t (*bareFork)() = nullptr;

[[gnu::constructor]] void watchForks() {
  registerOwnFirst();
  bareFork = next<pid_t()>("_Fork");
}

} // namespace
} // namespace pagehint

using namespace pagehint;

extern "C" {

/// What pthread_atfork calls.
PAGEHINT_API int __register_atfork(Handler before, Handler parent, Handler child, void *library) {
  return registerOwnFirst()(before, parent, child, library);
}

/// fork without handlers, for signal handlers to call.
PAGEHINT_API pid_t _Fork() noexcept {
  if (bareFork == nullptr)
    watchForks();
  if (Runtime::isBusyOnThisThread())
    return bareFork();
  Runtime::get().prepareFork();
  const pid_t child = bareFork();
  if (child == 0)
    Runtime::get().resumeInChild(false);
  else
    Runtime::get().resumeInParent();
  return child;
}

} // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
