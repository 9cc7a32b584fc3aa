#include "memory/placement.h"

#include "memory/arena_sweep.h"
#include "memory/libc_allocator.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

TEST(Placement, CountsUntouchedAllocationsAndLeavesRoomForFiles) {
  const Budget budget{.capacityBytes = 100 * MiB, .ordinaryBytes = 10 * MiB};
  EXPECT_TRUE(fits({}, 90 * MiB, budget));
  EXPECT_FALSE(fits({}, 91 * MiB, budget));
  EXPECT_FALSE(fits({.ordinaryBytes = 60 * MiB}, 50 * MiB, budget));
  EXPECT_TRUE(fits({.fileBytes = GiB}, 65 * MiB, budget));
  EXPECT_FALSE(fits({.fileBytes = GiB}, 66 * MiB, budget));
  EXPECT_FALSE(fits({}, SIZE_MAX, budget));
}

TEST(Placement, CountsPagedMemoryAndSmallAllocations) {
  const Budget budget{.capacityBytes = 100 * MiB};
  const Footprint footprint{.pagedBytes = 30 * MiB, .smallBytes = 20 * MiB};
  EXPECT_TRUE(fits(footprint, 50 * MiB, budget));
  EXPECT_FALSE(fits(footprint, 50 * MiB + 1, budget));
  EXPECT_FALSE(fits({.pagedBytes = 101 * MiB}, 0, budget));
}

TEST(Placement, MemoryThatWasMeasuredButNotCountedIsFixed) {
  const Footprint footprint{.ordinaryBytes = 30 * MiB, .smallBytes = 5 * MiB};
  EXPECT_EQ(footprint.taken({.ordinaryBytes = MiB}), 35 * MiB);
  EXPECT_EQ(footprint.fixed({.ordinaryBytes = MiB}), 5 * MiB);
  EXPECT_EQ(footprint.taken({.ordinaryBytes = 50 * MiB}), 50 * MiB);
  EXPECT_EQ(footprint.fixed({.ordinaryBytes = 50 * MiB}), 20 * MiB);
}

TEST(Placement, TheCeilingLeavesALargerShareOfASmallerCapacity) {
  EXPECT_EQ(ordinaryCeiling({.capacityBytes = GiB}), 768 * MiB);
  EXPECT_EQ(ordinaryCeiling({.capacityBytes = 100 * MiB}), 68 * MiB);
  EXPECT_EQ(ordinaryCeiling({.capacityBytes = 16 * MiB}), 8 * MiB);
  EXPECT_EQ(ordinaryCeiling({}), 0);
}

TEST(Placement, LargeRangesKeepAQuarterUnlessFixedMemoryNeedsIt) {
  const Budget budget{.capacityBytes = 400 * MiB};
  EXPECT_EQ(ordinaryAllowance({.ordinaryBytes = 390 * MiB}, budget), 100 * MiB);
  EXPECT_EQ(ordinaryAllowance({.smallBytes = 260 * MiB}, budget), 40 * MiB);
  EXPECT_EQ(ordinaryAllowance({.smallBytes = 350 * MiB}, budget), 0);
}

TEST(Placement, SmallAllocationsStopAtTheCeilingWhileTheProgramFits) {
  const Budget budget{.capacityBytes = 400 * MiB};
  const Footprint footprint{.ordinaryBytes = 50 * MiB, .smallBytes = 290 * MiB};
  EXPECT_TRUE(hasRoomForSmall(footprint, 10 * MiB, budget));
  EXPECT_FALSE(hasRoomForSmall(footprint, 10 * MiB + 1, budget));
}

TEST(Placement, SmallAllocationsStopAtHalfOnceItDoesNot) {
  const Budget budget{.capacityBytes = 400 * MiB};
  const Footprint footprint{.ordinaryBytes = 100 * MiB, .pagedBytes = GiB, .smallBytes = 90 * MiB};
  EXPECT_TRUE(hasRoomForSmall(footprint, 10 * MiB, budget));
  EXPECT_FALSE(hasRoomForSmall(footprint, 10 * MiB + 1, budget));
}

TEST(Placement, SmallAllocationsGoFurtherIfTheirHeapsCanMove) {
  const Budget budget{.capacityBytes = 400 * MiB};
  EXPECT_TRUE(hasRoomForSmall({.smallBytes = 370 * MiB}, 5 * MiB, budget, Heaps::Movable));
  EXPECT_FALSE(hasRoomForSmall({.smallBytes = 370 * MiB}, 6 * MiB, budget, Heaps::Movable));
  const Footprint paging{.pagedBytes = GiB, .smallBytes = 40 * MiB};
  EXPECT_TRUE(hasRoomForSmall(paging, 10 * MiB, budget, Heaps::Moved));
  EXPECT_FALSE(hasRoomForSmall(paging, 11 * MiB, budget, Heaps::Moved));
}

TEST(Placement, OnlyALimitThatLeavesTimeToReactIsOvercommitted) {
  EXPECT_TRUE(mayOvercommit({.capacityBytes = 96 * MiB}, {.threads = 1}));
  EXPECT_FALSE(mayOvercommit({.capacityBytes = 95 * MiB}, {.threads = 1}));
  EXPECT_FALSE(mayOvercommit({.capacityBytes = 96 * MiB}, {.threads = 2}));
  EXPECT_FALSE(mayOvercommit({.capacityBytes = 512 * MiB}, {.hasHugePages = true}));
  EXPECT_FALSE(mayOvercommit({.capacityBytes = GiB, .ordinaryBytes = 900 * MiB}, {}));
}

TEST(Placement, GivesAnArrayThatGrowsByRecordsALittleToSpare) {
  EXPECT_EQ(resizedBytes(8000, 8024), 8280U);
  EXPECT_EQ(resizedBytes(8280, 8048), 0U);
  EXPECT_EQ(resizedBytes(8000, 16000), 16000U);
  EXPECT_EQ(resizedBytes(8000, 100), 100U);
}

TEST(ArenaSweep, IsFoundAfterSixAscents) {
  ArenaSweep sweep;
  for (size_t ascents = 0; ascents < 6; ++ascents)
    EXPECT_FALSE(sweep.reach(GiB + ascents * MiB));
  const ArenaSweep::Strip strip = sweep.reach(GiB + 6 * MiB).value_or(ArenaSweep::Strip());
  EXPECT_EQ(strip.behind, (AddressRange{GiB + 5 * MiB, GiB + 6 * MiB}));
  EXPECT_EQ(strip.ahead, (AddressRange{GiB + 7 * MiB, GiB + 64 * MiB}));
  EXPECT_FALSE(sweep.reach(GiB));
}

TEST(LibcChunk, HasAllOfItsMappingInOldAndNewLayouts) {
  alignas(PageBytes) std::array<size_t, 4> start{};
  for (const size_t leftOut : {0, 16}) {
    start[1] = (MiB - leftOut) | MappedChunkFlag;
    EXPECT_EQ(libcUsableSize(&start[2]), MiB - 16);
  }
}

} // namespace
} // namespace pagehint
