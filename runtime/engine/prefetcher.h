#pragma once

#include "engine/audit.h"
#include "engine/granularity_chooser.h"
#include "engine/reclaimer.h"

#include <deque>

namespace pagehint {

/// Fetches whole blocks: ahead of sweeps, and the ranges that are asked for outright.
class Prefetcher {
public:
  Prefetcher(Model &model, Dispatcher &dispatcher, GranularityChooser &granularity, Audit &audit,
             Replacement &replacement, Reclaimer &reclaimer, const WriteBack &writeBack,
             const Discarder &discarder)
      : model_(model), dispatcher_(dispatcher), granularity_(granularity), audit_(audit),
        replacement_(replacement), reclaimer_(reclaimer), writeBack_(writeBack),
        discarder_(discarder) {}

  void advance(ThreadIndex thread, const Request &request, Time now);
  void addRange(const Request &request);
  /// The program has released these, so it has overtaken any prefetch that is still to start there.
  void skip(BlockRange blocks);

  // Each starts what it can, and returns the bytes that have to wait for room.
  size_t runStreams();
  size_t runRanges();

  /// Charges a block to the budget, and starts any fetch that it needs. Returns false if that has
  /// to wait.
  bool claim(const Stream::Need &need, bool write, Tag tag);

  /// Stands for the time that a fetch takes, until some have been timed.
  void expectLatency(Duration latency) { latency_ = latency; }
  void noteLatency(Duration took) { latency_ += (took - latency_) / 8; }

private:
  Block mostDistance(Block streams) const;
  bool mayPopulateWritable(const Stream::Need &need) const;

  Model &model_;
  Dispatcher &dispatcher_;
  GranularityChooser &granularity_;
  Audit &audit_;
  Replacement &replacement_;
  Reclaimer &reclaimer_;
  const WriteBack &writeBack_;
  const Discarder &discarder_;
  std::deque<Request> pendingRanges_;
  Duration latency_ = 1ms; ///< A moving average.
};

} // namespace pagehint
