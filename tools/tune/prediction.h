#pragma once

#include "replay/simulation.h"
#include "support/interval.h"
#include "tune/search.h"

namespace pagehint {

/// What a job would cost under other limits than the one that it was traced in.
///
/// A trace lacks what the kernel did by itself, and uses of parts of blocks. So a simulation gives
/// only the shape of the curve, which is then scaled to pass through the recorded run.
class Prediction {
public:
  /// Throws if the trace has too little to go on.
  Prediction(TraceSource &source, const std::string &name);

  TunePoint at(size_t limitBytes) const;

  /// A limit under which all that the job uses stays resident.
  size_t ampleBytes() const;

private:
  struct Misses {
    double reads = 0;  ///< But for first uses.
    double writes = 0; ///< Of pages that are written and then evicted.
  };

  void note(const TraceEvent &event);
  double framesUnder(size_t limitBytes) const;
  Misses missesUnder(size_t limitBytes) const;
  size_t countMisses(double frames, bool onlyWrites) const;

  size_t pageBytes_;
  std::vector<PageUse> uses_;
  size_t distinctPages_ = 0;
  PolicyMaker policy_;

  TunePoint recorded_;
  std::optional<double> workAtStart_;
  double workSeconds_ = 0;
  std::vector<size_t> budgets_;
  uint64_t fetchedBytes_ = 0;
  uint64_t pieceBytes_ = 0; ///< Of those.
  uint64_t faultedBytes_ = 0;
  std::vector<AddressRange> files_;
  double coldBytes_ = 0; ///< Of files, which must be read once under any limit.
  Misses recordedMisses_;
};

} // namespace pagehint
