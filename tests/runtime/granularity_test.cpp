#include "support/engine_rig.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;

/// Two arrays of scratch, of which the tests use the first.
class GranularityTest : public testing::Test {
protected:
  static constexpr Block ArrayBlocks = 500;

  GranularityTest() {
    rig.engine.addRegion(EngineRig::addresses({ArrayBlocks, 2 * ArrayBlocks}), {});
  }

  const PagedRegion &array(Block block = 0) {
    return rig.model.regionOf(EngineRig::First + block)->value;
  }

  /// Returns the blocks that were missed before the array went on trial.
  int missUntilTrial(Duration timePerBlock) {
    int blocks = 0;
    for (; blocks < 5000 && !array().use.isWatched(); ++blocks) {
      chooser.noteMiss(EngineRig::First, HugePageBytes);
      chooser.startTrials({userTime += timePerBlock, readBytes += HugePageBytes});
    }
    return blocks;
  }

  /// Uses runs of pages at even distances, going round the array, and returns the granularity.
  Granularity use(size_t runBytes, size_t spacing, int runs) {
    for (int run = 0; run < runs; ++run, cursor += spacing) {
      const size_t offset = cursor % (ArrayBlocks * HugePageBytes);
      const size_t within = offset % HugePageBytes;
      const PageSet pages = pagesOf({within, within + runBytes}, 0);
      chooser.noteUse(EngineRig::First + static_cast<Block>(offset / HugePageBytes), pages);
    }
    return array().granularity;
  }

  Granularity sweepBlocks(int blocks) { return use(64 * KiB, 64 * KiB, 32 * blocks); }

  EngineRig rig{ArrayBlocks, 64, Mode::Buffered, Backing::Scratch};
  GranularityChooser &chooser = rig.engine.granularity();
  Duration userTime{};
  uint64_t readBytes = 0;
  size_t cursor = 0;
};

TEST_F(GranularityTest, ScratchStartsWithBlocksAndAFileWithTheKernelsChoice) {
  EXPECT_EQ(array().granularity, Granularity::WholeBlock);
  for (const auto &[mode, backing] :
       {std::pair(Mode::Off, Backing::Scratch), std::pair(Mode::Buffered, Backing::ReadOnlyFile)})
    EXPECT_EQ(EngineRig(10, 4, mode, backing).model.regionOf(EngineRig::First)->value.granularity,
              Granularity::ReadAround);
}

TEST_F(GranularityTest, HintsDecideUntilTheyFallSilent) {
  rig.sweep({0, 10}, 1, 1);
  EXPECT_EQ(array().granularity, Granularity::ExactBlock);
  rig.engine.handle(0,
                    {.kind = Request::Kind::Pieces,
                     .tag = 2,
                     .pieces = {EngineRig::addresses({100, 101}).begin, 0, PageBytes, 1}},
                    rig.now);
  rig.settle();
  EXPECT_EQ(array().granularity, Granularity::SinglePage);
  rig.now += 1s;
  rig.settle();
  EXPECT_EQ(array().granularity, Granularity::WholeBlock);
}

TEST_F(GranularityTest, OnlyAnArrayThatMissesGoesOnTrial) {
  missUntilTrial(1ms);
  EXPECT_EQ(array().granularity, Granularity::ReadAround);
  EXPECT_EQ(array(ArrayBlocks).granularity, Granularity::WholeBlock);
}

TEST_F(GranularityTest, ASweepGetsItsBlocksBackAndIsTriedEverLessOften) {
  std::vector<int> blocks;
  for (int trial = 0; trial < 4; ++trial) {
    blocks.push_back(missUntilTrial(100us));
    EXPECT_EQ(use(256 * KiB, 256 * KiB, 24), Granularity::WholeBlock);
  }
  EXPECT_THAT(blocks, ElementsAre(128, 512, 2048, 2048));
}

TEST_F(GranularityTest, BlocksThatAreUsedInNoTimeAreTriedSoonWhateverCameBefore) {
  for (int trial = 0; trial < 3; ++trial) {
    missUntilTrial(100us);
    use(256 * KiB, 256 * KiB, 24);
  }
  EXPECT_LE(missUntilTrial(1us), 256);
  EXPECT_EQ(array().granularity, Granularity::SinglePage);
}

TEST_F(GranularityTest, WritingBlocksAgainAndAgainCountsAsMissing) {
  chooser.noteMiss(EngineRig::First, HugePageBytes);
  chooser.startTrials({.userTime = 1ms, .dirtiedBytes = GiB});
  EXPECT_TRUE(array().use.isWatched());
}

TEST_F(GranularityTest, ScatteredWordsGetPagesUntilTheProgramSweeps) {
  missUntilTrial(1us);
  EXPECT_EQ(use(PageBytes, 3 * MiB, 1000), Granularity::SinglePage);
  EXPECT_EQ(sweepBlocks(12), Granularity::WholeBlock);
}

TEST_F(GranularityTest, LongRunsFarApartAreLeftToTheKernelAndNoLongerWatched) {
  missUntilTrial(1us);
  EXPECT_EQ(use(256 * KiB, 4 * MiB, 100), Granularity::ReadAround);
  EXPECT_FALSE(array().use.isWatched());
}

TEST_F(GranularityTest, ANarrowPanelGetsPages) {
  missUntilTrial(1us);
  EXPECT_EQ(use(64 * KiB, MiB, 500), Granularity::SinglePage);
}

TEST_F(GranularityTest, AColumnKeepsItsPagesThoughItUsesASeventhOfThem) {
  missUntilTrial(1us);
  EXPECT_EQ(use(PageBytes, 7 * PageBytes, 5000), Granularity::SinglePage);
}

TEST_F(GranularityTest, ScatteredWordsInDataThatFitsDoNotKeepPages) {
  missUntilTrial(100us);
  for (size_t page = 0; page < 200; page += 2)
    for (Block block = 0; block < 20; ++block)
      chooser.noteUse(EngineRig::First + block, PageSet().set(page));
  EXPECT_NE(array().granularity, Granularity::SinglePage);
}

TEST_F(GranularityTest, AHintedSweepEndsATrial) {
  missUntilTrial(1us);
  rig.sweep({0, 4}, 1, 1);
  EXPECT_EQ(array().granularity, Granularity::ExactBlock);
}

TEST_F(GranularityTest, ManyThreadsInLittleMemoryGetSinglePages) {
  rig.model.budget.cacheBytes = 32 * MiB;
  chooser.noteThreads(16);
  EXPECT_EQ(array().granularity, Granularity::WholeBlock);
  chooser.noteThreads(800);
  EXPECT_EQ(array().granularity, Granularity::SinglePage);
}

} // namespace
} // namespace pagehint
