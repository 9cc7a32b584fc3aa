// Which limits to try, and which to recommend.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

namespace pagehint {

/// What a job costs under one limit.
struct TunePoint {
  /// Of a job that did not finish, the figures are lower bounds.
  enum class End : uint8_t { Finished, TooSlow, Failed };

  size_t limitBytes = 0;
  double seconds = 0;
  uint64_t readBytes = 0;
  uint64_t writtenBytes = 0;
  End end = End::Finished;
  /// Why the trace cannot vouch for a prediction. Empty if it can, and for a measurement.
  std::string_view doubt;
};

class TuneCurve {
public:
  /// Measures a limit, and may give up after so many seconds.
  using Measure = std::function<TunePoint(size_t limitBytes, double mostSeconds)>;

  /// `ample` has finished, under a limit that is more than any other.
  TuneCurve(const TunePoint &ample, double allowedSlowdown)
      : points_{ample}, allowedSlowdown_(allowedSlowdown) {}

  void add(size_t limitBytes, const Measure &measure);
  /// Goes down from `startBytes` until the job is far too slow, or to `leastBytes`, and then
  /// narrows the answer.
  void search(size_t startBytes, const Measure &measure, size_t leastBytes = 0);

  /// The largest limit first.
  const std::vector<TunePoint> &points() const { return points_; }
  /// Against the fastest, since the first run may have found the machine cold.
  double slowdownOf(const TunePoint &point) const;
  double allowedSlowdown() const { return allowedSlowdown_; }
  /// The smallest limit that is within the slowdown, as are all between it and the fastest.
  const TunePoint &smallestFastEnough() const;
  /// That, or the next larger one which is not in doubt. Null if there is none.
  const TunePoint *recommended() const;

private:
  const TunePoint &fastest() const;
  double hopelessSlowdown() const;

  std::vector<TunePoint> points_;
  double allowedSlowdown_;
};

} // namespace pagehint
