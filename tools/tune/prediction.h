#pragma once

#include "sim/recording.h"
#include "tune/search.h"

namespace pagehint {

/// What a job would cost under other limits than the one that it was traced in.
///
/// A trace says nothing of the disk, and lacks some of what the kernel did by itself. So the
/// simulated machine is first slowed down or sped up until it takes the recorded time, and
/// simulated traffic is scaled to pass through the recorded run.
class Prediction {
public:
  explicit Prediction(sim::Recording recording);

  TunePoint at(size_t limitBytes) const;

  /// A limit under which all the job's data stays resident.
  size_t ampleBytes() const;

private:
  sim::Outcome simulate(size_t limitBytes, double slowness) const;
  Duration longestRun() const { return 30 * recording_.elapsed + 10s; }
  void fitSlowness();
  bool isFarFromRecorded(size_t limitBytes) const;

  sim::Recording recording_;
  double slowness_ = 1;
  sim::Outcome asRecorded_; ///< The simulation of the recorded run.
};

} // namespace pagehint
