#include "support/units.h"
#include "tune/search.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

/// A job of 1,000 MiB, which takes a second more for each 100 that it lacks.
TunePoint measureSweeps(size_t limitBytes, double) {
  return {limitBytes,
          10 + static_cast<double>(saturatingSub(1000 * MiB, limitBytes)) / (100 * MiB)};
}

TEST(TuneCurve, NarrowsDownToTheSlowdown) {
  TuneCurve curve(measureSweeps(8 * GiB, 0), 1.4);
  curve.search(1100 * MiB, measureSweeps);
  EXPECT_GE(curve.recommended()->limitBytes, 600 * MiB);
  EXPECT_LE(curve.recommended()->limitBytes, 660 * MiB);
  EXPECT_LE(curve.points().size(), 12U);
}

TEST(TuneCurve, StopsAtAFailureAndNeverRecommendsOne) {
  TuneCurve curve({8 * GiB, 10}, 2);
  curve.search(1100 * MiB, [](size_t limit, double) {
    return limit < 1000 * MiB
               ? TunePoint{.limitBytes = limit, .seconds = 1, .end = TunePoint::End::Failed}
               : TunePoint{limit, 10};
  });
  EXPECT_GE(curve.recommended()->limitBytes, 1000 * MiB);
  EXPECT_LE(curve.recommended()->limitBytes, 1100 * MiB);
  EXPECT_GT(curve.points().back().limitBytes, 700 * MiB);
}

TEST(TuneCurve, IgnoresAColdFirstRunAndALuckyLateOne) {
  TuneCurve curve({8 * GiB, 30}, 1.5);
  for (const TunePoint point : {TunePoint{900, 10}, TunePoint{600, 20}, TunePoint{300, 14}})
    curve.add(point.limitBytes, [&](size_t, double) { return point; });
  EXPECT_EQ(curve.recommended()->limitBytes, 900U);
}

TEST(TuneCurve, NeverRecommendsWhatIsInDoubt) {
  TuneCurve curve({.limitBytes = 900, .seconds = 10, .doubt = "too large"}, 1.5);
  const auto add = [&](TunePoint point) {
    curve.add(point.limitBytes, [&](size_t, double) { return point; });
  };
  add({.limitBytes = 100, .seconds = 12, .doubt = "too small"});
  EXPECT_EQ(curve.recommended(), nullptr);
  add({400, 11});
  EXPECT_EQ(curve.recommended()->limitBytes, 400U);
  EXPECT_EQ(curve.smallestFastEnough().limitBytes, 100U);
}

} // namespace
} // namespace pagehint
