#include "entry/thread_chain.h"

#include "entry/runtime.h"
#include "entry/sharing.h"

size_t pagehint_deferring_threads = 0;

namespace pagehint {
namespace {

Permissions findPermissions() {
  Permissions permissions;
  for (const os::Mapping &mapping : os::readMappings())
    if ((mapping.protection & PROT_READ) != 0)
      permissions.add(mapping.range, mapping.isWritable());
  return permissions;
}

} // namespace

std::unique_ptr<HintedChain> HintedChain::start(Chain::Limits limits) {
  if (Runtime::isBusyOnThisThread())
    return nullptr;
  // It may be asynchronous, as in OpenMP's threads, so it is held first and let go last.
  os::CancellationHeld noCancellation;
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  const ErrnoGuard errnoGuard;
  std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    return nullptr;
  return Runtime::with([&](Runtime &runtime) -> std::unique_ptr<HintedChain> {
    auto held = std::make_unique<os::HeldSignals>();
    if (!held->holdsAll()) {
      runtime.counters().add(Counter::RefusedForSignals);
      return nullptr;
    }
    auto permissions = held->handlesFaults() ? std::optional(findPermissions()) : std::nullopt;
    return std::make_unique<HintedChain>(limits, std::move(*shared), std::move(held),
                                         std::move(noCancellation), std::move(permissions));
  });
}

void HintedChain::finish(std::unique_ptr<HintedChain> own) {
  const os::CancellationHeld untilTheEnd = std::move(own->noCancellation);
  const int number = own->chain.finalErrno();
  const os::SignalsBlocked untilAllIsFreed;
  Runtime::with([&](Runtime &) { own->signals.reset(); });
  own.reset();
  errno = number;
}

void thread_chain::adopt(std::unique_ptr<HintedChain> own) {
  if ((waiting = own.release()) != nullptr)
    ++std::atomic_ref(pagehint_deferring_threads);
}

void thread_chain::take(HintedChain &own) NO_THREAD_SAFETY_ANALYSIS {
  const int number = errno;
  if (own.published != nullptr)
    own.published->mutex.lock();
  own.chain.noteErrno(number);
  if (own.published != nullptr && own.published->mustEnd) {
    own.chain.runAll(Ending::OtherThread);
    own.published->mustEnd = false;
  }
}

void thread_chain::putBack(std::unique_ptr<HintedChain> own) NO_THREAD_SAFETY_ANALYSIS {
  if (own->signals->hasAny())
    own->chain.runAll(Ending::Signal);
  const bool isEmpty = own->chain.empty();
  if (own->published != nullptr)
    own->published->mutex.unlock();
  if (!isEmpty) {
    waiting = own.release();
    errno = 0;
    return;
  }
  if (own->published != nullptr)
    team_chains::withdraw(*own->published);
  --std::atomic_ref(pagehint_deferring_threads);
  HintedChain::finish(std::move(own));
}

void thread_chain::end(Ending ending) {
  const auto runAll = [&](Chain &chain) { chain.runAll(ending); };
  if (waiting == nullptr || waiting->published == nullptr)
    team_chains::askAllToEnd();
  withAll(runAll);
}

/// A thread with nests waits here rather than in the library, so that it can run them when asked.
void thread_chain::passBarrier(size_t member, size_t threads) {
  with([&](Chain &chain) {
    if (!chain.isPortable())
      chain.runAll(Ending::Barrier);
  });
  if (waiting != nullptr && waiting->published == nullptr)
    team_chains::publish(waiting->chain, waiting->published);
  if (waiting != nullptr)
    team_chains::noteBarrier();
  const auto hasNests = [] {
    heedRequests();
    return waiting != nullptr;
  };
  if (!team_chains::meet(member, threads, hasNests))
    with([](Chain &chain) { chain.runAll(Ending::Barrier); });
}

} // namespace pagehint
