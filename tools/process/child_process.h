#pragma once

#include "os/process_usage.h"
#include "support/result.h"
#include "support/units.h"

#include <csignal>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace pagehint {

/// The status for a fault of the command's own, as env and timeout use it. Lower ones are left to
/// the programs that it runs.
inline constexpr int OwnFailureStatus = 125;

struct Outcome {
  bool started = false;
  int waitStatus = 0;
  Duration elapsed{};
  os::ProcessUsage usage;
  /// Of the bytes made dirty, those that were dropped before they were written.
  size_t cancelledBytes = 0;
  bool ranOutOfMemory = false; ///< For the caller to fill in.
  bool wasTooSlow = false;
  int interruption = 0; ///< A signal that told this process to stop meanwhile.
};

/// Runs commands, and holds this process's signals back for as long as it exists, so that whatever
/// was set up for them can be removed.
class Supervisor {
public:
  Supervisor();
  Supervisor(const Supervisor &) = delete;
  Supervisor &operator=(const Supervisor &) = delete;
  ~Supervisor();

  /// Runs in the child, before the command.
  using Prepare = std::function<std::optional<Error>()>;

  /// Is given the child now and then, and returns when it wants to be called again.
  using Watch = std::function<Duration(pid_t)>;

  /// Runs a command to its end and passes signals on to it. After `patience` it is told to stop.
  Outcome run(
      std::vector<std::string> command, const Prepare &prepare = [] { return std::nullopt; },
      std::optional<Duration> patience = std::nullopt, const Watch &watch = {}) const;

private:
  [[noreturn]] void becomeCommand(std::vector<std::string> &command, const Prepare &prepare,
                                  int failurePipe) const;

  sigset_t passedOn_{};
  sigset_t previousMask_{};
  struct sigaction previousChildAction_ = {};
};

/// The standard output of a command that succeeds. Its errors are dropped.
std::optional<std::string> outputOf(std::vector<std::string> command, std::string_view input);

/// Returns the exit status in `waitStatus`, or dies of the signal in it.
int imitateEnd(int waitStatus);

} // namespace pagehint
