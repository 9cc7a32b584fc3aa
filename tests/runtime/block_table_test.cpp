#include "model/block_table.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;
using Published = BlockMap::State;

class BlockTableTest : public testing::Test {
protected:
  void add(Block block, size_t bytes, BlockState state, bool isDirty = false) {
    table.update(block, [&](BlockTable::Contents &contents) {
      contents = {.bytes = bytes, .isPartial = bytes < 2 * MiB, .isDirty = isDirty};
    });
    table.setState(block, state, 0);
  }

  std::array<size_t, 3> chargedLeavingDirty() const {
    return {table.chargedBytes() / KiB, table.leavingBytes() / KiB, table.dirtyBytes() / KiB};
  }

  std::unique_ptr<BlockMap> map = std::make_unique<BlockMap>();
  BlockTable table{*map};
};

TEST_F(BlockTableTest, TotalsFollowEachTransition) {
  add(1, 2 * MiB, BlockState::Active, true);
  add(2, 4 * KiB, BlockState::Active);
  add(3, 2 * MiB, BlockState::Foreign);
  EXPECT_THAT(chargedLeavingDirty(), ElementsAre(2048 + 32, 0, 2048));
  table.setIo(1, BlockIo::Evicting);
  EXPECT_THAT(chargedLeavingDirty(), ElementsAre(2048 + 32, 2048, 0));
  table.erase(1);
  table.setState(3, BlockState::Victim, 0);
  EXPECT_THAT(chargedLeavingDirty(), ElementsAre(32 + 2048, 0, 0));

  table.update(3, [](BlockTable::Contents &contents) { contents.outgoingBytes = 512 * KiB; });
  table.setIo(3, BlockIo::EvictingPages);
  EXPECT_THAT(chargedLeavingDirty(), ElementsAre(32 + 2048, 512, 0));
  table.setIo(3, BlockIo::Idle);
  EXPECT_THAT(chargedLeavingDirty(), ElementsAre(32 + 1536, 0, 0));
}

TEST_F(BlockTableTest, ListsAndTheMapFollowEachTransition) {
  add(1, 2 * MiB, BlockState::Active);
  add(2, 2 * MiB, BlockState::Active);
  table.setState(1, BlockState::Active, 1);
  EXPECT_THAT(table.active(), ElementsAre(Pair(testing::_, 2), Pair(testing::_, 1)));
  EXPECT_EQ((*map)[2], Published::Active);
  table.setState(2, BlockState::Victim, 1);
  EXPECT_THAT(table.victims(), ElementsAre(Pair(testing::_, 2)));
  EXPECT_EQ((*map)[2], Published::Released);
  table.setIo(2, BlockIo::Evicting);
  EXPECT_THAT(table.victims(), IsEmpty());
  EXPECT_EQ((*map)[2], Published::Absent);
}

TEST_F(BlockTableTest, AnIllegalTransitionStopsTheProgram) {
  if (PAGEHINT_ASSERTIONS == 0)
    GTEST_SKIP() << "this build has no assertions";
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  add(1, 2 * MiB, BlockState::Active);
  EXPECT_DEATH(table.setState(1, BlockState::Foreign, 0), "isLegal");
  EXPECT_DEATH(table.setState(2, BlockState::Released, 0), "isLegal");
  table.setIo(1, BlockIo::Fetching);
  EXPECT_DEATH(table.setIo(1, BlockIo::Evicting), "isLegal");
  table.setIo(1, BlockIo::Idle);
  table.setIo(1, BlockIo::Evicting);
  EXPECT_DEATH(table.setState(1, BlockState::Active, 0), "isLegal");
}

} // namespace
} // namespace pagehint
