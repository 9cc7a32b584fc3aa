#include "tune/search.h"

#include "support/units.h"

#include <algorithm>

namespace pagehint {
namespace {

constexpr size_t LeastLimitToTry = 16 * MiB;
constexpr int MostStepsDown = 9;
constexpr int Bisections = 2;
/// For starting up, which does not scale with the job.
constexpr double GraceSeconds = 2;

} // namespace

void TuneCurve::add(size_t limitBytes, const Measure &measure) {
  if (std::ranges::count(points_, limitBytes, &TunePoint::limitBytes) > 0)
    return;
  points_.push_back(measure(limitBytes, fastest().seconds * hopelessSlowdown() + GraceSeconds));
  std::ranges::sort(points_, std::greater(), &TunePoint::limitBytes);
}

void TuneCurve::search(size_t startBytes, const Measure &measure, size_t leastBytes) {
  size_t limit = std::min(std::max(startBytes, LeastLimitToTry), points_.front().limitBytes);
  for (int step = 0; step < MostStepsDown && limit >= LeastLimitToTry;
       ++step, limit = limit / 10 * 7) {
    add(std::min(std::max(alignUp(limit, MiB), leastBytes), points_.front().limitBytes), measure);
    if (points_.back().end != TunePoint::End::Finished ||
        slowdownOf(points_.back()) > hopelessSlowdown())
      break;
  }
  for (int step = 0; step < Bisections && &smallestFastEnough() != &points_.back(); ++step) {
    const size_t enough = smallestFastEnough().limitBytes;
    const size_t tooLittle = (&smallestFastEnough() + 1)->limitBytes;
    add(std::min(alignUp(std::min((enough + tooLittle) / 2, tooLittle / 2 * 3), MiB), enough),
        measure);
  }
}

double TuneCurve::slowdownOf(const TunePoint &point) const {
  return point.seconds / std::max(fastest().seconds, 1e-6);
}

const TunePoint &TuneCurve::smallestFastEnough() const {
  const TunePoint *best = &fastest();
  while (best != &points_.back() && best[1].end == TunePoint::End::Finished &&
         slowdownOf(best[1]) <= allowedSlowdown_)
    ++best;
  return *best;
}

const TunePoint *TuneCurve::recommended() const {
  const TunePoint *point = &smallestFastEnough();
  while (!point->doubt.empty() && point != &points_.front())
    --point;
  return point->doubt.empty() ? point : nullptr;
}

const TunePoint &TuneCurve::fastest() const {
  return *std::ranges::min_element(
      points_, {}, [](const TunePoint &point) { return std::pair(point.end, point.seconds); });
}

double TuneCurve::hopelessSlowdown() const { return std::max(2 * allowedSlowdown_, 6.0); }

} // namespace pagehint
