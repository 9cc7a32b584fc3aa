#include "support/engine_rig.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using Kind = Operation::Kind;

std::set<Block> blocksOf(const std::vector<Operation> &operations, Kind kind) {
  std::set<Block> blocks;
  for (const Operation &operation : operations)
    if (operation.kind == kind)
      blocks.insert(operation.block);
  return blocks;
}

TEST(Replacement, TheMissesOfARepeatedSweepAreSpreadOverIt) {
  EngineRig rig(400, 360);
  for (int step = 0; step < 6; ++step) {
    rig.performed.clear();
    rig.sweep({0, 400}, 1, 1);
  }
  const std::set<Block> missed = blocksOf(rig.performed, Kind::Fetch);
  EXPECT_LE(missed.size(), 48);
  for (Block begin = 0; begin < 400; begin += 100)
    EXPECT_THAT(std::distance(missed.lower_bound(begin), missed.lower_bound(begin + 100)),
                testing::AllOf(testing::Ge(5), testing::Le(20)));
}

TEST(Replacement, WhatIsWrittenIsKeptInPreferenceToWhatIsOnlyRead) {
  EngineRig rig(200, 170, Mode::Buffered, Backing::Scratch);
  for (int step = 0; step < 6; ++step) {
    rig.performed.clear();
    rig.sweep({0, 100}, 1, 1, PAGEHINT_WRITE);
    rig.sweep({100, 200}, 1, 2);
  }
  const std::set<Block> evicted = blocksOf(rig.performed, Kind::Evict);
  EXPECT_GE(evicted.size(), 30);
  EXPECT_GE(*evicted.begin(), 100);
  EXPECT_THAT(blocksOf(rig.performed, Kind::WriteBack), testing::IsEmpty());
}

TEST(Replacement, AnArrayThatIsUsedMoreOftenIsKept) {
  EngineRig rig(340, 60);
  for (int step = 0; step < 4; ++step) {
    rig.performed.clear();
    for (const Block begin : {40, 140, 240}) {
      rig.sweep({0, 40}, 1, 1);
      rig.sweep({begin, begin + 100}, 1, 2);
    }
  }
  EXPECT_THAT(blocksOf(rig.performed, Kind::Fetch), testing::Each(testing::Ge(40)));
}

/// The kernel has room for 110 blocks, of which the budget is 100.
class AuditTest : public testing::Test {
protected:
  AuditTest() {
    rig.engine.setBudget({.bytes = 100 * HugePageBytes, .cacheBytes = 110 * HugePageBytes});
  }

  /// Returns the blocks that were fetched in the last step.
  Block sweepOften(Block blocks, int steps) {
    for (int step = 1; step < steps; ++step)
      rig.sweep({0, blocks}, 1, 1);
    const Block before = rig.fetched();
    rig.sweep({0, blocks}, 1, 1);
    return rig.fetched() - before;
  }

  bool isLeftToKernel() { return rig.model.regionOf(EngineRig::First)->value.isLeftToKernel; }

  EngineRig rig{400, 100};
};

TEST_F(AuditTest, WhatOnlyTheKernelCanKeepIsLeftToIt) {
  EXPECT_EQ(sweepOften(108, 10), 0);
  EXPECT_TRUE(isLeftToKernel());
}

TEST_F(AuditTest, AmongFewBlocksWhatNearlyFitsGetsTheKernelsSmallPages) {
  rig.setBudget(20);
  EXPECT_EQ(sweepOften(22, 20), 0);
  EXPECT_EQ(rig.model.regionOf(EngineRig::First)->value.granularity, Granularity::ReadAround);
}

TEST_F(AuditTest, ReleasesThatSaveReadsAreFollowed) {
  EXPECT_LE(sweepOften(150, 10), 60);
  EXPECT_EQ(rig.counters[Counter::ArraysLeftToKernel], 0);
}

TEST_F(AuditTest, AnArrayGetsAnotherTryOnceTheKernelHasReadMuchOfIt) {
  sweepOften(108, 10);
  int reads = 0;
  for (; reads < 1000 && isLeftToKernel(); ++reads) {
    rig.engine.observeResidency(EngineRig::First + 200, HugePageBytes, false);
    rig.engine.observeResidency(EngineRig::First + 200, 0, false);
  }
  EXPECT_THAT(reads, testing::AllOf(testing::Gt(400), testing::Le(512)));
}

TEST_F(AuditTest, UnhintedBlocksMayStayInTheRoomThatPeersLeaveIdle) {
  rig.model.budget.isShared = true;
  for (Block block = 0; block < 115; ++block)
    rig.engine.observeResidency(EngineRig::First + block, HugePageBytes, false);
  rig.settle();
  EXPECT_EQ(rig.evicted.size(), 5);
}

TEST_F(AuditTest, WhatIsLeftToTheKernelKeepsToTheBudgetBesideANeighbour) {
  rig.setBudget(20, true, true);
  sweepOften(22, 20);
  EXPECT_GT(rig.counters[Counter::ArraysLeftToKernel], 0);
  EXPECT_LE(rig.peakResident, 20);
}

TEST_F(AuditTest, NothingIsLeftToAKernelThatDoesNotKnowTheLimit) {
  rig.setBudget(100, false);
  sweepOften(108, 10);
  EXPECT_LE(rig.peakResident, 100);
}

} // namespace
} // namespace pagehint
