// Each thread's chain, with all that must be true of the thread while it exists.
#pragma once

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
              std::unique_ptr<os::CancellationHeld> cancellation,
              std::optional<Permissions> permissions)
      : signals(std::move(held)), noCancellation(std::move(cancellation)),
        chain(limits, std::move(shared), hints, std::move(permissions)) {}

  std::unique_ptr<os::HeldSignals> signals;
  /// A call that passes waiting nests must not unwind past them.
  std::unique_ptr<os::CancellationHeld> noCancellation;
  WavefrontHints hints;
  Chain chain;
};

namespace thread_chain {

/// Null unless nests are waiting. None are when a thread ends, since that takes a call.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local HintedChain *waiting = nullptr;

void adopt(std::unique_ptr<HintedChain> own);
void putBack(std::unique_ptr<HintedChain> own);

/// Calls `action(chain)`, if there is one. A chain that is then empty ends.
template <typename Action>
void with(Action action) {
  // A handler of faults must not enter the chain.
  std::unique_ptr<HintedChain> own(std::exchange(waiting, nullptr));
  if (own == nullptr)
    return;
  own->chain.noteErrno(errno);
  action(own->chain);
  putBack(std::move(own));
}

inline void end(Ending ending) {
  with([&](Chain &chain) { chain.runAll(ending); });
}

} // namespace thread_chain
} // namespace pagehint
