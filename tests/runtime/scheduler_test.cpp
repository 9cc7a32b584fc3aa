#include "support/property.h"
#include "support/scheduler_rig.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::Not;
using Kind = Operation::Kind;

TEST(Scheduler, FetchesAheadOfASweepInEitherDirection) {
  for (const bool descending : {false, true}) {
    SchedulerRig rig(200, 50);
    EXPECT_EQ(rig.sweep({0, 200}, 0, 1, 0, descending), 1);
    EXPECT_EQ(rig.fetched(), 200);
  }
}

TEST(Scheduler, FetchesNothingPastTheEndOfASweep) {
  SchedulerRig rig(200, 50);
  rig.sweep({10, 30}, 1, 1);
  EXPECT_EQ(rig.fetched(), 20);
}

TEST(Scheduler, DistanceFollowsLatencyAndConsumption) {
  const auto heldAtOnce = [](Duration latency, Duration timePerBlock) {
    SchedulerRig rig(400, 200);
    rig.latency = latency;
    rig.timePerBlock = timePerBlock;
    rig.sweep({0, 400}, 0, 1);
    return rig.peakResident;
  };
  EXPECT_GT(heldAtOnce(20ms, 2ms), 2 * heldAtOnce(1ms, 2ms));
  EXPECT_GT(heldAtOnce(20ms, 2ms), 2 * heldAtOnce(20ms, 40ms));
}

TEST(Scheduler, DistanceNeverPassesTheBudget) {
  SchedulerRig rig(400, 12);
  rig.latency = 1s;
  rig.sweep({0, 400}, 1, 1);
  EXPECT_LE(rig.peakResident, 12);
  EXPECT_EQ(rig.fetched(), 400);
}

TEST(Scheduler, PriorityZeroGoesAtOnceAndOthersWait) {
  SchedulerRig rig(200, 50);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 0);
  rig.release({1, 2}, 1);
  EXPECT_THAT(rig.evicted, ElementsAre(0));
}

TEST(Scheduler, LowestPriorityGoesFirstNearTheLimit) {
  SchedulerRig rig(200, 8);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 3);
  rig.release({1, 2}, 1);
  rig.release({2, 3}, 2);
  rig.prefetch({10, 14});
  EXPECT_THAT(rig.evicted, IsEmpty());
  rig.prefetch({20, 23});
  EXPECT_THAT(rig.evicted, ElementsAre(1, 2, 0));
}

TEST(Scheduler, UsingARangeAgainCancelsItsRelease) {
  SchedulerRig rig(200, 8);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 1);
  rig.release({1, 2}, 2);
  rig.prefetch({0, 1});
  rig.prefetch({10, 15});
  EXPECT_THAT(rig.evicted, ElementsAre(1));
  EXPECT_EQ(rig.counters[Counter::ReleasesCancelled], 1);
}

TEST(Scheduler, CyclicSweepsRereadLittleMoreThanWhatDoesNotFit) {
  for (const unsigned priority : {0, 1}) {
    SchedulerRig rig(400, 100);
    rig.latency = 1s;
    rig.sweep({0, 400}, priority, 1);
    rig.sweep({0, 400}, priority, 1);
    const Block before = rig.fetched();
    for (int round = 0; round < 10; ++round)
      rig.sweep({0, 400}, priority, 1);
    EXPECT_LE(rig.fetched() - before, 10 * 345) << "priority " << priority;
  }
}

TEST(Scheduler, DataThatIsNoLongerUsedGivesWay) {
  SchedulerRig rig(300, 100);
  rig.sweep({0, 200}, 3, 1);
  for (int round = 0; round < 20; ++round)
    rig.sweep({200, 280}, 1, 2);
  const Block before = rig.fetched();
  rig.sweep({200, 280}, 1, 2);
  EXPECT_EQ(rig.fetched(), before);
}

TEST(Scheduler, ModesDifferInWhatTheyDoWithReleases) {
  const auto keptAfterSweep = [](Mode mode) {
    SchedulerRig rig(200, 50, mode);
    rig.sweep({0, 200}, 1, 1);
    return rig.resident;
  };
  EXPECT_THAT(keptAfterSweep(Mode::Release), ElementsAre(199));
  EXPECT_THAT(keptAfterSweep(Mode::Buffered), Contains(0));
  EXPECT_THAT(keptAfterSweep(Mode::Prefetch), testing::AllOf(Contains(170), Not(Contains(0))));
}

TEST(Scheduler, DirtyBlocksAreWrittenBehindAndBounded) {
  SchedulerRig rig(400, 100, Mode::Buffered, Backing::Scratch);
  rig.sweep({0, 400}, 1, 1, PAGEHINT_WRITE);
  EXPECT_GT(rig.counters[Counter::BlocksWrittenBehind], 30);
  EXPECT_LE(rig.scheduler.peakDirtyBytes(), 60 * HugePageBytes);
}

TEST(Scheduler, DirtiesOnlyTheBlocksOfAUserFileThatAreCertainToBeWritten) {
  SchedulerRig rig(200, 50, Mode::Buffered, Backing::WritableFile);
  rig.sweep({0, 3}, 1, 1, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed,
              ElementsAre(Operation{Kind::Fetch, 0}, Operation{Kind::FetchForWriting, 1},
                          Operation{Kind::Fetch, 2}));
}

TEST(Scheduler, ASweepOfARemovedRegionDoesNotWriteFaultTheFileMappedThereNext) {
  SchedulerRig rig(200, 50, Mode::Buffered, Backing::Scratch);
  const AddressRange range = SchedulerRig::addresses({0, 200});
  // The sweep is known to the scheduler, which has yet to fetch for it.
  rig.filter.prefetch({range, false}, PAGEHINT_SWEEP | PAGEHINT_WRITE, 1);
  rig.queue.drain([&](const Request &request) { rig.scheduler.handle(0, request, rig.now); });
  rig.scheduler.removeRegion(range);
  rig.scheduler.addRegion(range, Backing::WritableFile);
  rig.settle();
  EXPECT_THAT(rig.performed, IsEmpty());

  rig.sweep({0, 3}, 1, 2, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed, Contains(Operation{Kind::FetchForWriting, 1}));
}

TEST(Scheduler, NeverTakesWriteFaultsInAPrivateMapping) {
  SchedulerRig rig(200, 50);
  rig.sweep({0, 20}, 1, 1, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed, testing::Each(testing::Field(&Operation::kind, Kind::Fetch)));
}

TEST(Scheduler, AShrinkingBudgetEvicts) {
  SchedulerRig rig(200, 50);
  rig.sweep({0, 200}, 1, 1);
  rig.setBudget(10);
  rig.settle();
  EXPECT_LE(rig.resident.size(), 10);
}

TEST(Scheduler, UnhintedBlocksAreEvictedOnlyWhereTheKernelWouldNot) {
  for (const bool kernelEnforces : {true, false}) {
    SchedulerRig rig(200, 16);
    rig.setBudget(16, kernelEnforces);
    for (Block block = 0; block < 20; ++block)
      rig.scheduler.observe(SchedulerRig::First + block, HugePageBytes, false);
    rig.settle();
    EXPECT_EQ(rig.evicted.size(), kernelEnforces ? 0 : 5);
  }
}

TEST(Scheduler, UnhintedBlocksAreEvictedBeforeTheKernelTakesANeighboursPages) {
  SchedulerRig rig(200, 16);
  rig.setBudget(16, true, true);
  for (Block block = 0; block < 20; ++block)
    rig.scheduler.observe(SchedulerRig::First + block, HugePageBytes, false);
  rig.settle();
  EXPECT_EQ(rig.evicted.size(), 8);
  rig.now += std::chrono::seconds(1);
  rig.settle();
  EXPECT_FALSE(rig.scheduler.evictsUnhinted());
}

TEST(Scheduler, AFileThatWasAlreadyCachedIsLeftThere) {
  SchedulerRig rig(200, 16);
  for (Block block = 0; block < 200; ++block)
    rig.scheduler.observe(SchedulerRig::First + block, HugePageBytes, true);
  rig.sweep({0, 200}, 0, 1);
  EXPECT_THAT(rig.performed, IsEmpty());
}

TEST(Scheduler, FetchesAgainWhatTheKernelTookFromASweep) {
  SchedulerRig rig(200, 50);
  rig.prefetch({0, 200}, PAGEHINT_SWEEP, 1);
  rig.scheduler.observe(SchedulerRig::First + 1, 0, false);
  rig.performed.clear();
  rig.prefetch({1, 200}, PAGEHINT_SWEEP, 1);
  EXPECT_THAT(rig.performed, Contains(Operation{Kind::Fetch, 1}));
}

TEST(Scheduler, ForgetsARemovedRegion) {
  SchedulerRig rig(200, 50);
  rig.sweep({0, 100}, 1, 1);
  rig.scheduler.removeRegion(SchedulerRig::addresses({0, 200}));
  rig.performed.clear();
  rig.sweep({0, 200}, 0, 1);
  EXPECT_THAT(rig.performed, IsEmpty());
  EXPECT_EQ(rig.scheduler.residentBytes(), 0);
}

void doSomething(SchedulerRig &rig) {
  const Block begin = *rc::gen::inRange(-10, 110);
  const BlockRange blocks{begin, begin + *rc::gen::inRange(1, 60)};
  const auto priority = *rc::gen::inRange(0U, 3U);
  const auto tag = *rc::gen::inRange<Tag>(0, 3);
  switch (*rc::gen::inRange(0, 4)) {
  case 0:
    rig.prefetch(blocks, *rc::gen::inRange(0U, 4U), tag);
    break;
  case 1:
    rig.release(blocks, priority, tag);
    break;
  case 2:
    rig.now += 1s;
    break;
  default:
    rig.sweep(blocks, priority, tag + 1, *rc::gen::inRange(0U, 2U), *rc::gen::arbitrary<bool>());
  }
}

TEST(Scheduler, AnyHintsStayInsideTheRegionAndTheBudget) {
  EXPECT_PROPERTY([] {
    SchedulerRig rig(100, 24, Mode::Buffered, Backing::Scratch);
    for (int count = *rc::gen::inRange(0, 60); count > 0; --count)
      doSomething(rig);
    RC_ASSERT(rig.peakResident <= 24);
    RC_ASSERT(rig.scheduler.residentBytes() == rig.resident.size() * HugePageBytes);
    for (const Operation &operation : rig.performed)
      RC_ASSERT(operation.block >= 0 && operation.block < 100);
  });
}

} // namespace
} // namespace pagehint
