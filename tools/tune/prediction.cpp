#include "tune/prediction.h"

#include "budget/budget.h"
#include "sim/playback.h"

#include <cmath>

namespace pagehint {

Prediction::Prediction(sim::Recording recording) : recording_(std::move(recording)) {
  fitSlowness();
}

sim::Outcome Prediction::simulate(size_t limitBytes, double slowness) const {
  sim::Setup setup = recording_.setup;
  setup.limitBytes = limitBytes;
  setup.machine = setup.machine.slowedBy(slowness);
  return sim::play(recording_.workload, setup, longestRun());
}

/// Time rises with slowness, ever more steeply, so the secant method needs only a few steps.
void Prediction::fitSlowness() {
  constexpr int MostSteps = 6;
  constexpr double Tolerance = 0.03;
  const double wanted = inSeconds(recording_.elapsed);
  asRecorded_ = simulate(recording_.setup.limitBytes, slowness_);
  double lastSlowness = 0;
  double lastSeconds = inSeconds(asRecorded_.elapsed - asRecorded_.stall);
  for (int step = 0; step < MostSteps; ++step) {
    const double seconds = inSeconds(asRecorded_.elapsed);
    if (std::abs(seconds - wanted) <= Tolerance * wanted || seconds == lastSeconds)
      return;
    const double next =
        slowness_ + (wanted - seconds) * (slowness_ - lastSlowness) / (seconds - lastSeconds);
    lastSeconds = seconds;
    lastSlowness = std::exchange(slowness_, std::clamp(next, slowness_ / 4, slowness_ * 4));
    asRecorded_ = simulate(recording_.setup.limitBytes, slowness_);
  }
}

size_t Prediction::ampleBytes() const {
  sim::Setup setup = recording_.setup;
  while (const size_t lacking =
             saturatingSub(recording_.workload.peakDataBytes, setup.budget().bytes))
    setup.limitBytes = alignUp(setup.limitBytes + lacking, MiB);
  return setup.limitBytes;
}

/// A job that nearly fits starts in ordinary memory, and pays for moving out of it.
size_t Prediction::mostPagingBytes() const {
  const size_t most = std::min(2 * recordedBytes(), ampleBytes() / 4 * 3);
  return std::max(recordedBytes(), alignDown(most, MiB));
}

std::string_view Prediction::doubtAbout(size_t limitBytes) const {
  const auto hasHugeBlocks = [&](size_t limit) {
    const Budget budget{.limitBytes = limit,
                        .capacityBytes = capacityUnder(limit),
                        .ordinaryBytes = recording_.setup.ordinaryBytes};
    return budget.blockSize(0).bytes() == HugePageBytes;
  };
  if (limitBytes == recordedBytes())
    return {};
  if (limitBytes < recordedBytes())
    return "in less memory than was traced, the job may get smaller pages, join fewer loops, and "
           "lose reuse that the trace does not show";
  if (limitBytes >= ampleBytes())
    return recording_.inReorderedLoops > recording_.elapsed / 2
               ? "the traced loops were reordered, and where all data fits they run in their own "
                 "order, which may be slower"
               : "";
  if (limitBytes > mostPagingBytes())
    return "with over twice the traced limit, or room for most of the data, the runtime places and "
           "orders it differently";
  return hasHugeBlocks(limitBytes) == hasHugeBlocks(recordedBytes())
             ? ""
             : "the traced limit had no room for huge pages, which are much faster";
}

TunePoint Prediction::at(size_t limitBytes) const {
  const sim::Outcome outcome = simulate(limitBytes, slowness_);
  const auto scale = [](uint64_t recorded, uint64_t now, uint64_t then) {
    return then == 0 ? now
                     : static_cast<uint64_t>(static_cast<double>(recorded) *
                                             static_cast<double>(now) / static_cast<double>(then));
  };
  // Sampling cannot tell stores from loads, so without hints the writes follow the reads.
  const bool knowsWrites = asRecorded_.writtenBytes >= recording_.writtenBytes / 2;
  return {limitBytes,
          inSeconds(recording_.workBefore + outcome.elapsed),
          scale(recording_.readBytes, outcome.readBytes, asRecorded_.readBytes),
          knowsWrites
              ? scale(recording_.writtenBytes, outcome.writtenBytes, asRecorded_.writtenBytes)
              : scale(recording_.writtenBytes, outcome.readBytes, asRecorded_.readBytes),
          outcome.elapsed > longestRun() ? TunePoint::End::TooSlow : TunePoint::End::Finished,
          doubtAbout(limitBytes)};
}

} // namespace pagehint
