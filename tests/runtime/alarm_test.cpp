#include "memory/alarm.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

using namespace std::chrono_literals;
using Event = Alarm::Event;

class AlarmTest : public testing::Test {
protected:
  Alarm::Verdict at(size_t residentBytes) {
    sample.residentBytes = residentBytes;
    return alarm.judge(task, {.capacityBytes = GiB}, sample);
  }

  Alarm alarm;
  Alarm::Task task;
  Alarm::Sample sample;
};

TEST_F(AlarmTest, LeavesAnOvercommittedProgramWhatItsThreadsCouldFillUnnoticed) {
  task.isOvercommitted = true;
  EXPECT_EQ(at(96 * MiB).roomBytes, 800 * MiB);
  EXPECT_EQ(at(896 * MiB).event, std::nullopt);
  EXPECT_EQ(at(897 * MiB).event, Event::Growth);
  sample.rate.threads = 8;
  EXPECT_EQ(at(0).roomBytes, 640 * MiB);
  sample.rate.hasHugePages = true;
  EXPECT_EQ(at(MiB).event, Event::Growth);
}

TEST_F(AlarmTest, LooksAgainBeforeTheRoomCouldBeFilled) {
  task.isOvercommitted = true;
  EXPECT_EQ(at(0).pause, 100ms);
  EXPECT_EQ(at(856 * MiB).pause, 10ms);
  EXPECT_EQ(at(896 * MiB).pause, 1ms);
}

TEST_F(AlarmTest, IsNotRaisedAgainForWhatCouldNotBeMoved) {
  task.isPaging = true;
  EXPECT_EQ(at(700 * MiB).event, Event::Growth);
  alarm.handled(Alarm::Event::Growth, sample);
  EXPECT_EQ(at(764 * MiB).event, std::nullopt);
  EXPECT_EQ(at(765 * MiB).event, Event::Growth);
  at(100 * MiB);
  EXPECT_EQ(at(700 * MiB).event, Event::Growth);
}

TEST_F(AlarmTest, AllowsLittleGrowthAfterAFork) {
  task.isPaging = task.hasCopyOnWrite = true;
  at(100 * MiB);
  EXPECT_EQ(at(132 * MiB).event, std::nullopt);
  EXPECT_EQ(at(133 * MiB).event, Event::Growth);
}

TEST_F(AlarmTest, BlamesCopiesOnlyOnAProcessThatMakesThem) {
  task.relatives = 3;
  sample.processors = 2;
  EXPECT_EQ(at(890 * MiB).pause, 1ms);
  sample.faultedBytes = 10 * MiB;
  EXPECT_EQ(at(900 * MiB).event, std::nullopt);
  sample.faultedBytes = 13 * MiB;
  EXPECT_EQ(at(900 * MiB).event, Event::Copies);
  alarm.handled(Event::Copies, sample);
  EXPECT_EQ(at(900 * MiB).event, std::nullopt);
}

TEST_F(AlarmTest, CountsPageTables) {
  task.isOvercommitted = true;
  sample.pageTableBytes = 450 * MiB;
  EXPECT_EQ(at(450 * MiB).event, Event::Growth);
  task = {.isPaging = true};
  EXPECT_EQ(at(0).event, Event::PageTables);
  alarm.handled(Event::PageTables, sample);
  EXPECT_EQ(at(0).event, std::nullopt);
}

TEST_F(AlarmTest, TakesNewAddressesForAllocationsOnlyIfThoseAreUnseen) {
  task.isPaging = true;
  at(0);
  sample.addressBytes = 200 * MiB;
  EXPECT_EQ(at(0).event, std::nullopt);
  task.seesAllocations = false;
  EXPECT_EQ(at(0).event, Event::Growth);
}

TEST_F(AlarmTest, ReportsMemoryThatStaysUntouchedOnce) {
  task.isPaging = true;
  task.allocatedBytes = 200 * MiB;
  EXPECT_EQ(at(10 * MiB).event, std::nullopt);
  sample.time += 2s;
  EXPECT_EQ(at(10 * MiB).event, Event::Untouched);
  for (int look = 0; look < 2; ++look) {
    sample.time += 2s;
    EXPECT_EQ(at(10 * MiB).event, std::nullopt);
  }
}

} // namespace
} // namespace pagehint
