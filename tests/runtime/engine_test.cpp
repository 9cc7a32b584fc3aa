#include "support/engine_rig.h"
#include "support/property.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::Not;
using Kind = Operation::Kind;

TEST(Engine, FetchesAheadOfASweepInEitherDirection) {
  for (const bool descending : {false, true}) {
    EngineRig rig(200, 50);
    EXPECT_EQ(rig.sweep({0, 200}, 0, 1, 0, descending), 1);
    EXPECT_EQ(rig.fetched(), 200);
  }
}

TEST(Engine, FetchesNothingPastTheEndOfASweep) {
  EngineRig rig(200, 50);
  rig.sweep({10, 30}, 1, 1);
  EXPECT_EQ(rig.fetched(), 20);
}

TEST(Engine, DistanceFollowsLatencyAndConsumption) {
  const auto heldAtOnce = [](Duration latency, Duration timePerBlock) {
    EngineRig rig(400, 200);
    rig.latency = latency;
    rig.timePerBlock = timePerBlock;
    rig.sweep({0, 400}, 0, 1);
    return rig.peakResident;
  };
  EXPECT_GT(heldAtOnce(20ms, 2ms), 2 * heldAtOnce(1ms, 2ms));
  EXPECT_GT(heldAtOnce(20ms, 2ms), 2 * heldAtOnce(20ms, 40ms));
}

TEST(Engine, DistanceNeverPassesTheBudget) {
  EngineRig rig(400, 12);
  rig.latency = 1s;
  rig.sweep({0, 400}, 1, 1);
  EXPECT_LE(rig.peakResident, 12);
  EXPECT_EQ(rig.fetched(), 400);
}

TEST(Engine, PriorityZeroGoesAtOnceAndOthersWait) {
  EngineRig rig(200, 50);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 0);
  rig.release({1, 2}, 1);
  EXPECT_THAT(rig.evicted, ElementsAre(0));
}

TEST(Engine, LowestPriorityGoesFirstNearTheLimit) {
  EngineRig rig(200, 8);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 3);
  rig.release({1, 2}, 1);
  rig.release({2, 3}, 2);
  rig.prefetch({10, 14});
  EXPECT_THAT(rig.evicted, IsEmpty());
  rig.prefetch({20, 23});
  EXPECT_THAT(rig.evicted, ElementsAre(1, 2, 0));
}

TEST(Engine, UsingARangeAgainCancelsItsRelease) {
  EngineRig rig(200, 8);
  rig.prefetch({0, 4});
  rig.release({0, 1}, 1);
  rig.release({1, 2}, 2);
  rig.prefetch({0, 1});
  rig.prefetch({10, 15});
  EXPECT_THAT(rig.evicted, ElementsAre(1));
  EXPECT_EQ(rig.counters[Counter::ReleasesCancelled], 1);
}

TEST(Engine, CyclicSweepsRereadLittleMoreThanWhatDoesNotFit) {
  for (const unsigned priority : {0, 1}) {
    EngineRig rig(400, 100);
    rig.latency = 1s;
    rig.sweep({0, 400}, priority, 1);
    rig.sweep({0, 400}, priority, 1);
    const Block before = rig.fetched();
    for (int round = 0; round < 10; ++round)
      rig.sweep({0, 400}, priority, 1);
    EXPECT_LE(rig.fetched() - before, 10 * 345) << "priority " << priority;
  }
}

TEST(Engine, DataThatIsNoLongerUsedGivesWay) {
  EngineRig rig(300, 100);
  rig.sweep({0, 200}, 3, 1);
  for (int round = 0; round < 20; ++round)
    rig.sweep({200, 280}, 1, 2);
  const Block before = rig.fetched();
  rig.sweep({200, 280}, 1, 2);
  EXPECT_EQ(rig.fetched(), before);
}

TEST(Engine, BlocksThatWereNeverReleasedGiveWayToo) {
  EngineRig rig(300, 100);
  rig.prefetch({0, 60});
  for (int round = 0; round < 20; ++round)
    rig.sweep({200, 280}, 1, 2);
  const Block before = rig.fetched();
  rig.sweep({200, 280}, 1, 2);
  EXPECT_EQ(rig.fetched(), before);
}

TEST(Engine, ModesDifferInWhatTheyDoWithReleases) {
  const auto keptAfterSweep = [](Mode mode) {
    EngineRig rig(200, 50, mode);
    rig.sweep({0, 200}, 1, 1);
    return rig.resident;
  };
  EXPECT_THAT(keptAfterSweep(Mode::Release), ElementsAre(199));
  EXPECT_THAT(keptAfterSweep(Mode::Buffered), Contains(0));
  EXPECT_THAT(keptAfterSweep(Mode::Prefetch), testing::AllOf(Contains(170), Not(Contains(0))));
}

TEST(Engine, DirtyBlocksAreWrittenBehindAndBounded) {
  EngineRig rig(400, 100, Mode::Buffered, Backing::Scratch);
  rig.sweep({0, 400}, 1, 1, PAGEHINT_WRITE);
  EXPECT_GT(rig.counters[Counter::BlocksWrittenBehind], 15);
  EXPECT_LE(rig.engine.peakDirtyBytes(), 80 * HugePageBytes);
}

TEST(Engine, FindsOutWhetherReadsAreSlow) {
  EngineRig rig(200, 50, Mode::Buffered, Backing::Scratch);
  rig.sweep({0, 200}, 0, 1);
  EXPECT_FALSE(rig.model.readsAreSlow());
  rig.latency = 20ms;
  rig.sweep({0, 200}, 0, 1, PAGEHINT_WRITE);
  EXPECT_TRUE(rig.model.readsAreSlow());
  // What is overwritten is now supplied as zeros, which says nothing of the disk.
  rig.latency = 100us;
  rig.sweep({0, 200}, 0, 1, PAGEHINT_WRITE);
  EXPECT_TRUE(rig.model.readsAreSlow());
  rig.sweep({0, 200}, 0, 1);
  EXPECT_FALSE(rig.model.readsAreSlow());
}

TEST(Engine, ColdDirtyBlocksAreWrittenSoThatHotOnesNeedNotBe) {
  EngineRig rig(200, 100, Mode::Buffered, Backing::Scratch);
  rig.sweep({0, 50}, 1, 1, PAGEHINT_WRITE);
  for (int step = 0; step < 20; ++step)
    rig.sweep({100, 140}, 1, 2, PAGEHINT_WRITE);
  const uint64_t settled = rig.counters[Counter::BlocksWrittenBehind];
  for (int step = 0; step < 20; ++step)
    rig.sweep({100, 140}, 1, 2, PAGEHINT_WRITE);
  EXPECT_EQ(rig.counters[Counter::BlocksWrittenBehind], settled);
}

TEST(Engine, DirtiesOnlyTheBlocksOfAUserFileThatAreCertainToBeWritten) {
  EngineRig rig(200, 50, Mode::Buffered, Backing::WritableFile);
  rig.sweep({0, 3}, 1, 1, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed,
              ElementsAre(Operation{Kind::Fetch, 0}, Operation{Kind::FetchForWriting, 1},
                          Operation{Kind::Fetch, 2}));
}

TEST(Engine, ASweepOfARemovedRegionDoesNotWriteFaultTheFileMappedThereNext) {
  EngineRig rig(200, 50, Mode::Buffered, Backing::Scratch);
  const AddressRange range = EngineRig::addresses({0, 200});
  // The sweep is known to the engine, which has yet to fetch for it.
  rig.filter.prefetch({range, false}, PAGEHINT_SWEEP | PAGEHINT_WRITE, 1);
  rig.queue.drain([&](const Request &request) { rig.engine.handle(0, request, rig.now); });
  rig.engine.removeRegion(range);
  rig.engine.addRegion(range, {Backing::WritableFile});
  rig.settle();
  EXPECT_THAT(rig.performed, IsEmpty());

  rig.sweep({0, 3}, 1, 2, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed, Contains(Operation{Kind::FetchForWriting, 1}));
}

TEST(Engine, NeverTakesWriteFaultsInAPrivateMapping) {
  EngineRig rig(200, 50);
  rig.sweep({0, 20}, 1, 1, PAGEHINT_WRITE);
  EXPECT_THAT(rig.performed, testing::Each(testing::Field(&Operation::kind, Kind::Fetch)));
}

TEST(Engine, AShrinkingBudgetEvicts) {
  EngineRig rig(200, 50);
  rig.sweep({0, 200}, 1, 1);
  rig.setBudget(10);
  rig.settle();
  EXPECT_LE(rig.resident.size(), 10);
}

TEST(Engine, UnhintedBlocksAreEvictedOnlyWhereTheKernelWouldNot) {
  for (const bool kernelEnforces : {true, false}) {
    EngineRig rig(200, 16);
    rig.setBudget(16, kernelEnforces);
    for (Block block = 0; block < 20; ++block)
      rig.engine.observeResidency(EngineRig::First + block, HugePageBytes, false);
    rig.settle();
    EXPECT_EQ(rig.evicted.size(), kernelEnforces ? 0 : 5);
  }
}

TEST(Engine, UnhintedBlocksAreEvictedBeforeTheKernelTakesANeighboursPages) {
  EngineRig rig(200, 16);
  rig.setBudget(16, true, true);
  for (Block block = 0; block < 20; ++block)
    rig.engine.observeResidency(EngineRig::First + block, HugePageBytes, false);
  rig.settle();
  EXPECT_EQ(rig.evicted.size(), 8);
  rig.now += std::chrono::seconds(1);
  rig.settle();
  EXPECT_FALSE(rig.engine.evictsUnhinted());
}

TEST(Engine, AFileThatWasAlreadyCachedIsLeftThere) {
  EngineRig rig(200, 16);
  for (Block block = 0; block < 200; ++block)
    rig.engine.observeResidency(EngineRig::First + block, HugePageBytes, true);
  rig.sweep({0, 200}, 0, 1);
  EXPECT_THAT(rig.performed, IsEmpty());
}

TEST(Engine, FetchesAgainWhatTheKernelTookFromASweep) {
  EngineRig rig(200, 50);
  rig.prefetch({0, 200}, PAGEHINT_SWEEP, 1);
  rig.engine.observeResidency(EngineRig::First + 1, 0, false);
  rig.performed.clear();
  rig.prefetch({1, 200}, PAGEHINT_SWEEP, 1);
  EXPECT_THAT(rig.performed, Contains(Operation{Kind::Fetch, 1}));
}

TEST(Engine, ForgetsARemovedRegion) {
  EngineRig rig(200, 50);
  rig.sweep({0, 100}, 1, 1);
  rig.engine.removeRegion(EngineRig::addresses({0, 200}));
  rig.performed.clear();
  rig.sweep({0, 200}, 0, 1);
  EXPECT_THAT(rig.performed, IsEmpty());
  EXPECT_EQ(rig.model.blocks.chargedBytes(), 0);
}

void doSomething(EngineRig &rig) {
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

TEST(Engine, AnyHintsStayInsideTheRegionAndTheBudget) {
  EXPECT_PROPERTY([] {
    EngineRig rig(100, 24, Mode::Buffered, Backing::Scratch);
    const bool hasNeighbours = oneIn(2);
    rig.setBudget(24, true, hasNeighbours);
    for (int count = *rc::gen::inRange(0, 60); count > 0; --count)
      doSomething(rig);
    // With no neighbour to suffer, the kernel makes the room for what is left to it.
    if (hasNeighbours || rig.counters[Counter::ArraysLeftToKernel] == 0)
      RC_ASSERT(rig.peakResident <= 24);
    for (const Operation &operation : rig.performed)
      RC_ASSERT(operation.block >= 0 && operation.block < 100);
  });
}

} // namespace
} // namespace pagehint
