#pragma once

#include "config/options.h"
#include "pagehint/run_paging.h"
#include "pagehint/run_summary.h"

namespace pagehint {

/// One run of a command, as `run` and `tune` make it.
struct LimitedRun {
  std::vector<std::string> command;
  std::optional<size_t> limitBytes;
  Enforcer enforcer = Enforcer::Auto;
  PagingArguments paging;
  bool showsStatus = false; ///< On a terminal.
  /// After this the command is told to stop.
  std::optional<Duration> patience;
  /// Runs in the child, just before the command.
  std::function<void()> prepare = [] {};

  /// Returns the wait status, once all that was made for the command is gone. `onEnd` is called if
  /// it started. Throws for whatever would stop it from paging.
  int perform(const std::function<void(const RunSummary &)> &onEnd) const;
};

/// The limit that holds for this process, and of which percentages are taken.
size_t ownLimit();

/// The value of an option that gives a limit. A bad one is thrown.
size_t limitArgument(std::string_view option, const std::string &text);

} // namespace pagehint
