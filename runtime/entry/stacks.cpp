// Finds the part of a thread's stack that holds large arrays.
#include "memory/stacks.h"
#include "entry/runtime.h"

#include <pthread.h>

namespace pagehint {
namespace {

struct ThreadStack {
  /// The end of the highest array, and how far down from there the stack has been recorded.
  uintptr_t top = 0;
  uintptr_t recordedDownTo = UINTPTR_MAX;
  std::optional<AddressRange> bounds;
};

[[gnu::tls_model("initial-exec")]] thread_local ThreadStack threadStack;
pthread_key_t stackEndKey;

AddressRange boundsOfStack() {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0)
    return {};
  void *lowest = nullptr;
  size_t bytes = 0;
  pthread_attr_getstack(&attributes, &lowest, &bytes);
  pthread_attr_destroy(&attributes);
  return {addressOf(lowest), addressOf(lowest) + bytes};
}

/// The C library unmaps a stack, or gives it to another thread, with no call that the runtime sees.
void endStack(void *) {
  // This frame lies above all arrays, unless other destructors have called it from a deep one.
  const uintptr_t top =
      std::min(threadStack.top, addressOf(__builtin_frame_address(0)) + StackKeptBytes / 2);
  const AddressRange range = os::innerPages({threadStack.recordedDownTo, top - StackKeptBytes});
  threadStack = {};
  os::runOnOtherStack(
      [&] { Runtime::with([&](Runtime &runtime) { forgetStack(runtime.space(), range); }); });
}

[[gnu::constructor]] void watchStackEnds() { pthread_key_create(&stackEndKey, endStack); }

[[gnu::noinline]] void stackHasGrown(AddressRange frame) {
  if (Runtime::isBusyOnThisThread())
    return;
  const ErrnoGuard errnoGuard;
  ThreadStack &stack = threadStack;
  if (!stack.bounds && !os::isOnSignalStack())
    stack.bounds = boundsOfStack();
  // A coroutine's stack and a signal stack were allocated, and are paged as such.
  if (!stack.bounds || !stack.bounds->contains(frame))
    return;
  if (!stack.bounds->contains(stack.top))
    stack.top = frame.end;
  const AddressRange added =
      os::innerPages({frame.begin, std::min(stack.recordedDownTo, stack.top - StackKeptBytes)});
  if (added.empty())
    return;
  stack.recordedDownTo = added.begin;
  pthread_setspecific(stackEndKey, &stack);
  os::runOnOtherStack([&] {
    Runtime::with([&](Runtime &runtime) {
      if (runtime.hasScratch())
        recordStack(runtime.space(), added, added.intersect(os::innerPages(frame)));
    });
  });
}

} // namespace
} // namespace pagehint

using namespace pagehint;

void pagehint_stack_grown(size_t bytes) {
  const uintptr_t bottom = addressOf(__builtin_frame_address(0));
  ThreadStack &stack = threadStack;
  if (stack.recordedDownTo == UINTPTR_MAX)
    stack.top = std::max(stack.top, bottom + bytes);
  if (bottom + LargeBytes < std::min(stack.recordedDownTo, stack.top))
    stackHasGrown({bottom, bottom + bytes});
}
