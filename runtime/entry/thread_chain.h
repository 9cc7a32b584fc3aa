// Each thread's chain, with all that must be true of the thread while it exists.
#pragma once

#include "entry/team_chains.h"
#include "entry/wavefront_hints.h"
#include "os/held_signals.h"

#include <cerrno>
#include <memory>
#include <utility>

namespace pagehint {

/// A chain with its hints. Signals are held for as long as it lives.
struct HintedChain {
  /// Null if the thread could be interrupted, or it is not known which memory is shared.
  static std::unique_ptr<HintedChain> start(Chain::Limits limits);
  /// Lets the signals in. A handler may leave by longjmp, so the caller must have nothing left to
  /// do.
  static void finish(std::unique_ptr<HintedChain> own);

  HintedChain(Chain::Limits limits, SharedRanges shared, std::unique_ptr<os::HeldSignals> held,
              os::CancellationHeld cancellation, std::optional<Permissions> permissions)
      : signals(std::move(held)), noCancellation(std::move(cancellation)),
        chain(limits, std::move(shared), hints, std::move(permissions)) {}

  std::unique_ptr<os::HeldSignals> signals;
  /// A call that passes waiting nests must not unwind past them.
  os::CancellationHeld noCancellation;
  /// Null until the chain has passed an OpenMP barrier.
  std::shared_ptr<PublishedChain> published;
  WavefrontHints hints{published};
  Chain chain;
};

namespace thread_chain {

/// Null unless nests are waiting. None are when a thread ends, since that takes a call.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local HintedChain *waiting = nullptr;

void adopt(std::unique_ptr<HintedChain> own);
/// These two keep other threads away from the chain in between.
void take(HintedChain &own);
void putBack(std::unique_ptr<HintedChain> own);

/// Whether nests wait that this thread must allow for: its own, or any that are published.
inline bool isAnyWaiting() { return waiting != nullptr || team_chains::hasAny(); }

/// Calls `action(chain)`, if this thread has one. A chain that is then empty ends.
template <typename Action>
void with(Action action) {
  // A handler of faults must not enter the chain.
  std::unique_ptr<HintedChain> own(std::exchange(waiting, nullptr));
  if (own == nullptr)
    return;
  take(*own);
  action(own->chain);
  putBack(std::move(own));
}

inline const PublishedChain *ownPublished() {
  return waiting != nullptr ? waiting->published.get() : nullptr;
}

/// Runs this thread's chain if another thread or a signal has asked for that.
inline void heedRequests() {
  with([](Chain &) {});
}

/// The same as `with`, for the published chains of other threads.
template <typename Action>
void withOthers(Action action) {
  if (team_chains::hasAny())
    team_chains::forOthers(ownPublished(), action, heedRequests);
}

template <typename Action>
void withAll(Action action) {
  with(action);
  withOthers(action);
}

void end(Ending ending);

/// Returns once it is safe to enter the team's own barrier.
void passBarrier(size_t member, size_t threads);

} // namespace thread_chain
} // namespace pagehint
