#include "sources/scatter_detector.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

using namespace std::chrono_literals;

class ScatterDetectorTest : public testing::Test {
protected:
  /// Adds so much every tenth of a second. Returns how many of the updates chose small pages.
  int run(int updates, uint64_t faults, uint64_t fetched, Duration userTime) {
    int small = 0;
    for (int update = 0; update < updates; ++update) {
      usage.majorFaults += faults;
      usage.blocksFetched += fetched;
      usage.userTime += userTime;
      now += 100ms;
      small += detector.update(usage, now) ? 1 : 0;
    }
    return small;
  }

  ScatterDetector detector;
  ScatterDetector::Usage usage;
  Time now;
};

TEST_F(ScatterDetectorTest, LeavesSweepsTheirHugePages) {
  EXPECT_EQ(run(100, 400, 200, 5ms), 0);
  EXPECT_EQ(run(100, 100, 0, 30ms), 0);
  EXPECT_EQ(run(100, 2, 0, 0ms), 0);
}

TEST_F(ScatterDetectorTest, IgnoresABurst) {
  EXPECT_EQ(run(5, 100, 0, 1ms), 0);
  EXPECT_EQ(run(100, 0, 0, 100ms), 0);
}

TEST_F(ScatterDetectorTest, KeepsToSmallPagesWhileFaultsAreWasted) {
  EXPECT_GT(run(1000, 100, 0, 1ms), 980);
  EXPECT_LE(run(1000, 0, 0, 100ms), 320);
}

TEST_F(ScatterDetectorTest, ReadsAroundOnlyWhileThePagesAroundAreUsed) {
  ASSERT_EQ(run(8, 100, 0, 1ms), 1);
  const auto readAround = [&](uint64_t pagesUsed) {
    for (int update = 0; update < 3; ++update) {
      usage.majorFaults += 100;
      usage.minorFaults += 100 * pagesUsed;
      usage.readBytes += 100 * 512 * KiB;
      detector.update(usage, now += 100ms);
    }
    return detector.readsAround();
  };
  EXPECT_TRUE(readAround(20));
  EXPECT_FALSE(readAround(1));
  // The program has gone on to sweep, which single pages do not show.
  readAround(20);
  EXPECT_TRUE(readAround(20));
}

} // namespace
} // namespace pagehint
