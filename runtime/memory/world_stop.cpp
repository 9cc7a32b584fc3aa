#include "memory/world_stop.h"

#include "memory/own_heap.h"
#include "os/page_tables.h"
#include "os/stopped_threads.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"

namespace pagehint {

bool WorldStop::isPossible() {
  if (!isPossible_) {
    const os::SignalsBlocked inheritedByTracer;
    isPossible_ = os::StoppedThreads::arePossible();
  }
  return *isPossible_;
}

bool WorldStop::run(const std::function<void()> &work) {
  if (!isPossible())
    return false;
  // The pager must not be stopped between finding a mapping shared and emptying its page tables.
  const os::Remapping remapping;
  pagedRegions_.holdBackChanges();
  os::runOnOtherStack([&] {
    const os::DirectSystemCalls direct;
    os::StoppedThreads threads;
    own_heap::lock();
    hasStopped_ = threads.stop();
    own_heap::unlock();
    if (hasStopped_)
      work();
  });
  pagedRegions_.tellPager();
  return std::exchange(hasStopped_, false);
}

bool WorldStop::runOrAwaitIdle(const std::function<void()> &work) {
  // LLVM's OpenMP workers spin for 200 ms before they sleep.
  constexpr Duration Patience = std::chrono::milliseconds(300);
  if (run(work))
    return true;
  const os::SignalsBlocked noHandlerMayStore;
  if (!os::otherThreadsAreParked(Patience))
    return false;
  os::runOnOtherStack(work);
  return true;
}

} // namespace pagehint
