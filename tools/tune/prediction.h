#pragma once

#include "sim/recording.h"
#include "tune/search.h"

namespace pagehint {

/// What a job would cost under other limits than the one that it was traced in.
///
/// A trace says nothing of the disk, and lacks some of what the kernel did by itself. So the
/// simulated machine is first slowed down or sped up until it takes the recorded time, and
/// simulated traffic is scaled to pass through the recorded run.
///
/// The simulation makes the engine's decisions anew. All else that the runtime chose from its limit
/// is fixed in the trace: the size of blocks, the order of loops, and which memory is paged. So a
/// prediction holds only where those would be much the same, and elsewhere it carries a doubt.
class Prediction {
public:
  explicit Prediction(sim::Recording recording);

  TunePoint at(size_t limitBytes) const;

  /// A limit under which all the job's data stays resident.
  size_t ampleBytes() const;
  size_t recordedBytes() const { return recording_.setup.limitBytes; }
  /// The largest limit for which a trace that pages can stand.
  size_t mostPagingBytes() const;

private:
  sim::Outcome simulate(size_t limitBytes, double slowness) const;
  Duration longestRun() const { return 30 * recording_.elapsed + 10s; }
  void fitSlowness();
  std::string_view doubtAbout(size_t limitBytes) const;

  sim::Recording recording_;
  double slowness_ = 1;
  sim::Outcome asRecorded_; ///< The simulation of the recorded run.
};

} // namespace pagehint
