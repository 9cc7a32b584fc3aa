#pragma once

#include "support/interval.h"
#include "support/units.h"

#include <boost/core/noncopyable.hpp>
#include <csignal>
#include <functional>
#include <optional>
#include <pthread.h>
#include <string>
#include <utility>

namespace pagehint::os {

struct ThreadTraits {
  std::string name;
  sigset_t blocked{};
};

/// A thread of the runtime's own. It takes no signals.
class HelperThread {
public:
  static constexpr const char *Name = "pagehint:helper";
  enum class Stack : uint8_t { Small, LikeTheProgram };

  static std::optional<HelperThread> start(std::function<void()> body, Stack stack = Stack::Small);
  static bool isCurrent();
  static size_t count();
  /// For a child process.
  static void forgetAll();

  /// The program's thread-local variables come out of every stack. This asks the dynamic loader.
  static void allowForThreadData();

  /// Makes the calling helper one of the program's threads.
  static void handOverToProgram(const ThreadTraits &traits);

  void join() const;

private:
  HelperThread(pthread_t handle, AddressRange stack) : handle_(handle), stack_(stack) {}

  pthread_t handle_;
  AddressRange stack_;
};

/// Holds back the calling thread's signals.
class SignalsBlocked : boost::noncopyable {
public:
  SignalsBlocked();
  ~SignalsBlocked();

  const sigset_t &previous() const { return previous_; }

private:
  sigset_t previous_{};
};

/// Holds back the calling thread's cancellation.
class CancellationHeld {
public:
  CancellationHeld() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &previous_); }
  CancellationHeld(CancellationHeld &&other) noexcept
      : previous_(std::exchange(other.previous_, PTHREAD_CANCEL_DISABLE)) {}
  ~CancellationHeld() {
    if (previous_ != PTHREAD_CANCEL_DISABLE)
      pthread_setcancelstate(previous_, nullptr);
  }

private:
  int previous_ = PTHREAD_CANCEL_ENABLE;
};

/// A thread's signal mask and cancellation state, for where no one scope spans the change.
struct Interruptions {
  /// Holds back both, and returns what they were.
  static Interruptions suspend();
  static Interruptions suspendCancellation();
  void restore() const;

  std::optional<sigset_t> blocked;
  int cancelState = 0;
};

/// Makes this thread, and those that it starts, give way to a task that has just woken.
void yieldToInteractiveTasks();

/// Waits for a child that is about to exit. It is no cancellation point.
void reap(pid_t child);

bool isOnSignalStack();

/// Leaves the present stack untouched while `body` runs.
void runOnOtherStack(const std::function<void()> &body);

bool runsHandler(const struct sigaction &action);

/// Whether the calling thread could be made to run other code between any two instructions, by a
/// signal handler or by asynchronous cancellation.
bool mayBeInterrupted();

} // namespace pagehint::os
