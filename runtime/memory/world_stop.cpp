#include "memory/world_stop.h"

#include "memory/own_heap.h"
#include "os/memory_map.h"
#include "os/page_tables.h"
#include "os/stopped_threads.h"
#include "os/thread_census.h"
#include "os/virtual_memory.h"

namespace pagehint {

bool Exclusive::mayRaceWithDevice() const {
  if (!hasDevice_)
    hasDevice_ = basis_ != Basis::Ownership && os::mayHavePinnedMemory();
  return *hasDevice_;
}

bool Exclusive::mayReplace(AddressRange range) const {
  if (!irreplaceable_)
    irreplaceable_ =
        basis_ == Basis::Ownership ? std::vector<AddressRange>() : os::irreplaceableMappings();
  return !os::isLocked(range) &&
         std::ranges::none_of(*irreplaceable_, std::bind_front(&AddressRange::overlaps, range));
}

bool WorldStop::isPossible() {
  if (!isPossible_) {
    const os::SignalsBlocked inheritedByTracer;
    isPossible_ = os::StoppedThreads::arePossible();
  }
  return *isPossible_;
}

bool WorldStop::run(const Work &work) {
  if (!isPossible())
    return false;
  const PagerLink::Pause pause(link_);
  // The pager must not be stopped between finding a mapping shared and emptying its page tables.
  const os::Remapping remapping;
  bool hasStopped = false;
  os::runOnOtherStack([&] {
    const os::DirectSystemCalls direct;
    os::StoppedThreads threads;
    own_heap::lock();
    hasStopped = threads.stop();
    own_heap::unlock();
    if (hasStopped)
      work({AllAddresses, Exclusive::Basis::Stop});
  });
  counters_.add(Counter::Stops, hasStopped ? 1 : 0);
  return hasStopped;
}

bool WorldStop::runOrAwaitIdle(const Work &work) {
  // LLVM's OpenMP workers spin for 200 ms before they sleep.
  constexpr Duration Patience = std::chrono::milliseconds(300);
  if (run(work))
    return true;
  const os::SignalsBlocked noHandlerMayStore;
  if (!os::otherThreadsAreParked(Patience))
    return false;
  os::runOnOtherStack([&] { work({AllAddresses, Exclusive::Basis::IdleThreads}); });
  return true;
}

} // namespace pagehint
