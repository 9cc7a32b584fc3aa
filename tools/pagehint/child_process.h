#pragma once

#include "support/units.h"

#include <csignal>
#include <functional>
#include <string>
#include <sys/resource.h>
#include <vector>

namespace pagehint {

struct Outcome {
  bool started = false;
  int waitStatus = 0;
  Duration elapsed{};
  rusage usage{};
  /// Of the bytes made dirty, those that were dropped before they were written.
  size_t cancelledBytes = 0;
};

/// Runs commands, and holds this process's signals back for as long as it exists, so that whatever
/// was set up for them can be removed.
class Supervisor {
public:
  Supervisor();
  Supervisor(const Supervisor &) = delete;
  Supervisor &operator=(const Supervisor &) = delete;
  ~Supervisor();

  /// Runs a command to its end and passes signals on to it. `prepare` runs in the child, and
  /// reports any failure itself.
  Outcome run(std::vector<std::string> command, const std::function<bool()> &prepare) const;

private:
  [[noreturn]] void becomeCommand(std::vector<std::string> &command,
                                  const std::function<bool()> &prepare, int failurePipe) const;

  sigset_t passedOn_{};
  sigset_t previousMask_{};
  struct sigaction previousChildAction_ = {};
};

/// Returns the exit status in `waitStatus`, or dies of the signal in it.
int imitateEnd(int waitStatus);

} // namespace pagehint
