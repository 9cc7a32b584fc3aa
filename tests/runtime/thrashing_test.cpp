#include "model/thrashing.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

class ThrashingTest : public testing::Test {
protected:
  static constexpr size_t BudgetBytes = 100 * MiB;

  ThrashingTest() {
    costs.arrays["table"];
    costs.arrays["input"].faultedBytes = 100000 * MiB;
    watch.review(usage, costs, BudgetBytes);
  }

  /// In each second it uses `usedBytes` of the table, and reads 100 MiB of it.
  void run(int seconds, Duration computing, size_t usedBytes, bool isForeseen = false) {
    for (int second = 0; second < seconds; ++second) {
      usage.time += 1s;
      usage.computing += computing;
      usage.paging += 1s - computing;
      usage.readBytes += 100 * MiB;
      usage.foreseenBytes += isForeseen ? 100 * MiB : 0;
      costs.arrays["table"].faultedBytes += 100 * MiB;
      watch.noteUse({0, usedBytes});
      watch.review(usage, costs, BudgetBytes);
    }
  }

  Thrashing found() const { return watch.found().value_or(Thrashing()); }

  ThrashingWatch watch;
  ThrashingWatch::Usage usage{.time = Time() + 1s};
  Costs costs;
};

TEST_F(ThrashingTest, NamesTheArrayAndWhatIsMissingAfterAWhile) {
  run(9, 50ms, 400 * MiB);
  EXPECT_FALSE(watch.found());
  run(1, 50ms, 400 * MiB);
  EXPECT_EQ(found().length, 10s);
  EXPECT_EQ(found().missingBytes, 300 * MiB);
  EXPECT_EQ(found().array, "table");
  EXPECT_FALSE(found().isOver);
}

TEST_F(ThrashingTest, PagingThatWorksIsNotThrashing) {
  run(30, 500ms, 400 * MiB);
  run(30, 50ms, 400 * MiB, true);
  EXPECT_FALSE(watch.found());
}

TEST_F(ThrashingTest, MoreMemoryIsNoCureIfAllFits) {
  run(30, 50ms, 80 * MiB);
  EXPECT_FALSE(watch.found());
}

TEST_F(ThrashingTest, OutlastsAPauseAndIsRememberedWhenItEnds) {
  run(8, 50ms, 400 * MiB);
  run(2, 1s, 400 * MiB);
  run(4, 50ms, 400 * MiB);
  EXPECT_FALSE(found().isOver);
  run(10, 1s, 900 * MiB);
  EXPECT_TRUE(found().isOver);
  EXPECT_EQ(found().length, 12s);
  EXPECT_EQ(found().missingBytes, 300 * MiB);
}

} // namespace
} // namespace pagehint
