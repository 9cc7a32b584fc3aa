#pragma once

#include "model/model.h"
#include "os/thread_census.h"

namespace pagehint {

/// Finds out how long the program waits for paging, where it does, and whether it thrashes. Linux
/// counts such waits only if an administrator asks, so this looks at the threads now and then.
class StallSampler {
public:
  /// Finding the instructions that wait costs more, and only a summary needs them.
  StallSampler(Model &model, bool findsInstructions)
      : model_(model), findsInstructions_(findsInstructions) {}

  /// `awaitedTag` is that of a hint for which a thread sleeps.
  void step(Time now, Tag awaitedTag, bool mayLackHints);

  /// Each moment counts by the share of the threads with work to do that were waiting.
  Duration stall() const { return stall_; }

private:
  void sample(Duration weight, Tag awaitedTag, bool mayLackHints);
  void review(Time now);

  Model &model_;
  const bool findsInstructions_;
  os::ProgramThreads threads_;
  Duration stall_{};
  Duration waitOfAllThreads_{};
  Duration rest_{};
  Time lastSample_;
};

} // namespace pagehint
