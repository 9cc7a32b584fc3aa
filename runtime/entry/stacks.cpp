// Large arrays on the stack. They stay at their addresses, so that longjmp, exceptions and the
// stack's limit all mean what they did, and the stack is paged under them.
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
void forgetStack(void *) {
  // This frame lies above all arrays, unless other destructors have called it from a deep one.
  const uintptr_t top =
      std::min(threadStack.top, addressOf(__builtin_frame_address(0)) + StackKeptBytes / 2);
  const AddressRange range = os::innerPages({threadStack.recordedDownTo, top - StackKeptBytes});
  threadStack = {};
  os::runOnOtherStack([&] {
    Runtime::with([&](Runtime &runtime) {
      AddressSpace &space = runtime.space();
      space.replace(range, [&] {
        return !space.scratch.overlaps(range) || os::replaceWithOrdinary(range, MAP_STACK);
      });
    });
  });
}

[[gnu::constructor]] void watchStackEnds() { pthread_key_create(&stackEndKey, forgetStack); }

/// `added` is new to the records. No other thread can know of `newFrame` yet.
void recordStack(AddressSpace &space, AddressRange added, AddressRange newFrame) {
  if (space.keptInMemory.sizeWithin(added) > 0)
    return;
  const std::vector<os::Mapping> mappings = os::readMappings(added);
  for (const os::Mapping &mapping : mappings)
    if (mapping.isAnonymous())
      space.ordinary.adopt(mapping.range, OrdinaryMemory::Kind::Stack);
  space.placer.makeRoom(0);
  // Where other threads cannot be stopped, that has moved nothing.
  if (!space.placer.admits(0) && space.ordinary.bytes() > space.placer.budget().capacityBytes / 2)
    for (const os::Mapping &mapping : os::readMappings(newFrame))
      if (mapping.isAnonymous() && space.ordinary.overlaps(mapping.range))
        space.ordinary.migrate(mapping.range, {mapping});
}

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
