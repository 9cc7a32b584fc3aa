#pragma once

#include "replay/trace_source.h"
#include "sim/simulator.h"
#include "sim/workload.h"

namespace pagehint::sim {

/// A trace as a workload, and what the traced run cost.
struct Recording {
  /// Throws if the trace has too little to go on. `name` is for the message.
  static Recording read(TraceSource &source, const std::string &name);

  Workload workload;
  Setup setup; ///< With the recorded limit, and the default machine.
  Duration elapsed{};
  Duration workBefore{}; ///< The computing before paging began, which the trace does not cover.
  Duration inReorderedLoops{}; ///< A part of `elapsed`.
  uint64_t readBytes = 0;
  uint64_t writtenBytes = 0;
};

} // namespace pagehint::sim
