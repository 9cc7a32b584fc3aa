#include "sources/filter.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using State = BlockMap::State;
using testing::ElementsAre;
using testing::IsEmpty;

class FilterTest : public testing::Test {
protected:
  static constexpr BlockSize Size{HugePageBytes};
  static constexpr size_t Budget = 256 * MiB;

  FilterTest() {
    for (Block block = 100; block < 2000; ++block)
      map->set(block, block < 200 ? State::Active : State::Absent);
  }

  /// The first page of a block, or a later one.
  static Extent page(Block block, size_t index = 0) {
    return Extent::of(pointerTo(Size.addresses(block).begin + index * 4096), 4096);
  }

  std::vector<Block> sent() {
    std::vector<Block> blocks;
    queue.drain([&](const Request &request) { blocks.push_back(request.blocks.begin); });
    return blocks;
  }

  size_t plan(Block block, ptrdiff_t step, size_t window) {
    return filter.plan(Size.addresses(block).begin, step, window, 2, 1, Budget);
  }

  std::unique_ptr<BlockMap> map = std::make_unique<BlockMap>();
  RequestQueue queue;
  Counters counters;
  Filter filter{Size, *map, queue, counters};
};

TEST_F(FilterTest, DropsPrefetchesOfResidentAndOrdinaryMemory) {
  for (const Block block : {50, 150, 250})
    filter.prefetch(page(block), 0, 1);
  EXPECT_THAT(sent(), ElementsAre(250));
  EXPECT_EQ(counters[Counter::PrefetchHints], 3);
  EXPECT_EQ(counters[Counter::PrefetchesFiltered], 2);
}

TEST_F(FilterTest, SendsOnePrefetchForAllThePagesOfABlock) {
  for (size_t index = 0; index < 512; ++index) {
    filter.prefetch(page(250, index), 0, PAGEHINT_NO_TAG);
    filter.prefetch(page(350, index), 0, PAGEHINT_NO_TAG);
  }
  EXPECT_THAT(sent(), ElementsAre(250, 350));
}

TEST_F(FilterTest, DropsReleasesOfAbsentAndOrdinaryMemory) {
  for (const Block block : {50, 250, 150})
    filter.release(page(block), 0, PAGEHINT_NO_TAG);
  EXPECT_THAT(sent(), ElementsAre(150));
  EXPECT_EQ(counters[Counter::ReleasesFiltered], 2);
}

TEST_F(FilterTest, KeepsTheReleaseOfABlockWhosePrefetchIsStillQueued) {
  filter.prefetch(page(250), 0, PAGEHINT_NO_TAG);
  filter.release(page(250), 0, PAGEHINT_NO_TAG);
  EXPECT_THAT(sent(), ElementsAre(250, 250));
}

TEST_F(FilterTest, ATagsReleasesLagOneBehindAndDoNotRepeat) {
  for (size_t index = 0; index < 512; ++index)
    filter.release(page(150, index), 0, 1);
  filter.release(page(160), 0, 2);
  EXPECT_THAT(sent(), IsEmpty());
  filter.release(page(151), 0, 1);
  EXPECT_THAT(sent(), ElementsAre(150));
}

TEST_F(FilterTest, APrefetchCancelsAReleaseThatLagsOrIsQueued) {
  filter.release(page(150), 0, 1);
  filter.prefetch(page(150), 0, 1);
  filter.release(page(151), 0, 1);
  EXPECT_THAT(sent(), IsEmpty());

  filter.release(page(160), 1, PAGEHINT_NO_TAG);
  filter.prefetch(page(160), 0, PAGEHINT_NO_TAG);
  EXPECT_THAT(sent(), ElementsAre(160, 160));
}

TEST_F(FilterTest, ASweepReportsEachBlockOnceAndWaitsOnlyForAnAbsentOne) {
  const auto from = [](Block block, size_t offset) {
    return Extent{{Size.addresses(block).begin + offset, Size.addresses(300).begin}, false};
  };
  EXPECT_EQ(filter.prefetch(from(199, 0), PAGEHINT_SWEEP, 1), std::nullopt);
  EXPECT_EQ(filter.prefetch(from(199, MiB), PAGEHINT_SWEEP, 1), std::nullopt);
  EXPECT_EQ(filter.prefetch(from(200, 0), PAGEHINT_SWEEP, 1), 200);
  EXPECT_THAT(sent(), ElementsAre(199, 200));
}

TEST_F(FilterTest, ASweepWaitsBeforeTheStripThatCrossesIntoAnAbsentBlock) {
  for (const bool descending : {false, true}) {
    const Block held = descending ? 100 : 199;
    const Block absent = descending ? 99 : 200;
    map->set(absent, State::Absent);
    const auto hintBeforeEdge = [&](size_t bytes) {
      const AddressRange block = Size.addresses(held);
      const AddressRange rest = descending ? AddressRange{0, block.begin + bytes}
                                           : AddressRange{block.end - bytes, 4 * GiB};
      return filter.prefetch({rest, descending}, PAGEHINT_SWEEP, 1);
    };
    ASSERT_EQ(plan(150, 8, 8) * 8, 256 * KiB);
    EXPECT_EQ(hintBeforeEdge(MiB), std::nullopt);
    EXPECT_EQ(hintBeforeEdge(256 * KiB), std::nullopt);
    EXPECT_EQ(hintBeforeEdge(256 * KiB - 8), absent);
    // Another stream of the loop may have cut the strips short.
    map->set(absent, State::Active);
    EXPECT_EQ(hintBeforeEdge(8), std::nullopt);
    EXPECT_EQ(sent().size(), 2);
  }
}

TEST_F(FilterTest, ASweepInStripsOfNearlyABlockWaitsBeforeEachCrossing) {
  const size_t row = Size.bytes() - 64 * KiB;
  ASSERT_EQ(plan(150, row, row), 1);
  const auto hintAt = [&](size_t strip) {
    const uintptr_t position = Size.addresses(150).begin + MiB + strip * row;
    return filter.prefetch({{position, 4 * GiB}, false}, PAGEHINT_SWEEP, 1);
  };
  hintAt(0);
  for (Block strip = 1; strip < 10; ++strip) {
    map->set(151 + strip, State::Absent);
    EXPECT_EQ(hintAt(strip), 151 + strip);
    map->set(151 + strip, State::Active);
  }
}

TEST_F(FilterTest, ASweepThatStartsAtTheEndOfABlockSkipsItOnlyIfItIsOrdinaryMemory) {
  plan(150, 8, 8);
  for (const Block next : {100, 251})
    filter.prefetch({{Size.addresses(next).begin - 16, 4 * GiB}, false}, PAGEHINT_SWEEP, 1);
  EXPECT_THAT(sent(), ElementsAre(100, 250));
}

TEST_F(FilterTest, AFullQueueDropsAndCounts) {
  for (Block block = 200; block < 1200; ++block)
    filter.prefetch(page(block), 0, PAGEHINT_NO_TAG);
  EXPECT_EQ(sent().size(), RequestQueue::Capacity);
  EXPECT_EQ(counters[Counter::RequestsDropped], 1000 - RequestQueue::Capacity);
}

TEST_F(FilterTest, ATagThatIsForgottenHasItsReleaseSent) {
  constexpr Tag Tags = 2000;
  size_t released = 0;
  for (Tag tag = 1; tag <= Tags; ++tag) {
    filter.release(page(150), 1, tag);
    released += sent().size();
  }
  EXPECT_GT(released, Tags - 300);
}

TEST_F(FilterTest, PlansStripsOnlyForFootprintsThatFit) {
  EXPECT_EQ(plan(150, 8, 8), 256 * KiB / 8);
  EXPECT_EQ(plan(150, -64 * ptrdiff_t{KiB}, 192 * KiB), 4);
  EXPECT_EQ(plan(150, 4 * MiB, 12 * MiB), 1);
  EXPECT_EQ(plan(150, 8, Budget), 0);
  EXPECT_EQ(plan(50, 8, Budget), Filter::Unlimited);
}

TEST(Extent, CutsWildRangesToTheAddressSpace) {
  EXPECT_EQ(Extent::of(pointerTo(100), -40).addresses, (AddressRange{60, 100}));
  EXPECT_EQ(Extent::of(pointerTo(100), PTRDIFF_MIN).addresses, (AddressRange{0, 100}));
  EXPECT_EQ(Extent::of(pointerTo(100), PTRDIFF_MAX).addresses, (AddressRange{100, AddressLimit}));
  EXPECT_TRUE(Extent::of(pointerTo(UINTPTR_MAX), 10).addresses.empty());
}

} // namespace
} // namespace pagehint
