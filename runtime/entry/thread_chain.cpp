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
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  const ErrnoGuard errnoGuard;
  std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    return nullptr;
  // The lock holds cancellation too, and would put back what it had found.
  auto noCancellation = std::make_unique<os::CancellationHeld>();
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

void thread_chain::putBack(std::unique_ptr<HintedChain> own) {
  if (own->signals->hasAny())
    own->chain.runAll(Ending::Signal);
  if (!own->chain.empty()) {
    waiting = own.release();
    errno = 0;
    return;
  }
  --std::atomic_ref(pagehint_deferring_threads);
  HintedChain::finish(std::move(own));
}

} // namespace pagehint
