#pragma once

#include "os/threads.h"

#include <atomic>
#include <csignal>

namespace pagehint::os {

/// While nests wait, a signal handler would see a state that no plain build has. For as long as
/// this lives, signals that reach the thread which made it are kept from their handlers. Afterwards
/// they are sent to it again. Faults cannot wait, and go straight through.
///
/// Blocking them would not do, since the kernel would give them to another thread. So each handler
/// is replaced, for as long as any thread holds signals. Making and destroying one must be
/// serialized, with signals blocked.
class HeldSignals : boost::noncopyable {
public:
  HeldSignals();
  ~HeldSignals();

  /// False if the thread can still be made to run other code: by a real-time signal, of which any
  /// number may queue, or by a floating-point trap.
  bool holdsAll() const { return holdsAll_; }
  /// Whether an access that faults would run a handler.
  bool handlesFaults() const { return handlesFaults_; }
  bool hasAny() const { return held_ != 0; }

private:
  static constexpr int StandardSignals = 32;

  static void receive(int number, siginfo_t *information, void *context);
  static bool isOwn(const struct sigaction &action);
  static void standIn(int number, const struct sigaction &action);
  static void stepBack(int number);

  bool holdsAll_;
  bool handlesFaults_ = false;
  std::atomic<uint32_t> held_ = 0;
  std::array<siginfo_t, StandardSignals> information_{};
};

} // namespace pagehint::os
