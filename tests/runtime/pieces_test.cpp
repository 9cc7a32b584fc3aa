// Fetching less than whole blocks: strided, crowded and indirect references.
#include "sources/locality.h"
#include "support/engine_rig.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

class PiecesTest : public testing::Test {
protected:
  static constexpr size_t Budget = 200 * MiB;

  /// Hints as a compiled loop does.
  void sweep(size_t offset, ptrdiff_t step, size_t window, size_t iterations,
             unsigned streams = 1) {
    const ptrdiff_t signedWindow =
        step < 0 ? -static_cast<ptrdiff_t>(window) : static_cast<ptrdiff_t>(window);
    const uintptr_t start = base + offset;
    const size_t strip = rig.filter.plan(start, step, window, streams, 1, Budget);
    ASSERT_GT(strip, 0);
    for (size_t done = 0; done < iterations; done += strip) {
      const auto left = static_cast<ptrdiff_t>(iterations - done - 1);
      rig.filter.prefetch(Extent::of(pointerTo(start + done * step), left * step + signedWindow),
                          PAGEHINT_SWEEP, 1);
      rig.settle();
    }
  }

  void lookUp(size_t offset) {
    rig.filter.prefetchIndirect(base + offset, 0, 1);
    rig.settle();
  }

  size_t bytesInPages() const { return rig.counters[Counter::PagesFetched] * PageBytes; }

  bool wasFetched(size_t offset) const {
    return std::ranges::any_of(rig.pages,
                               [&](AddressRange range) { return range.contains(base + offset); });
  }

  EngineRig rig{512, 100};
  uintptr_t base = EngineRig::addresses({0, 1}).begin;
};

TEST_F(PiecesTest, APanelFetchesItsOwnColumnsAndNoMore) {
  sweep(128 * KiB, MiB, 64 * KiB, 1024);
  EXPECT_EQ(bytesInPages(), 64 * MiB);
  EXPECT_EQ(rig.fetched(), 0);
  EXPECT_TRUE(wasFetched(1023 * MiB + 128 * KiB));
}

TEST_F(PiecesTest, APanelMayDescend) {
  sweep(1023 * MiB + 64 * KiB, -ptrdiff_t{MiB}, 64 * KiB, 1024);
  EXPECT_EQ(bytesInPages(), 64 * MiB);
  EXPECT_TRUE(wasFetched(0) && wasFetched(1024 * MiB - MiB + 64 * KiB - 1));
}

TEST_F(PiecesTest, ColumnAfterColumnSharesWiderPieces) {
  for (size_t column = 0; column < 2000; ++column)
    sweep(column * 8, MiB, 8, 1024);
  EXPECT_LT(rig.pages.size(), 3 * 1024);
  EXPECT_TRUE(wasFetched(1023 * MiB + 1999 * 8));
}

TEST_F(PiecesTest, AStrideThatSkipsLittleOrFitsKeepsBlocks) {
  sweep(0, 32 * KiB, 8, 32 * 1024);
  sweep(512 * MiB, MiB, 8, 40);
  EXPECT_EQ(bytesInPages(), 0);
  EXPECT_GE(rig.fetched(), 512);
}

/// Moves along 256 rows of 4 MiB at once, as an FFT does across planes.
class ColumnTest : public PiecesTest {
protected:
  static constexpr size_t RowBytes = 4 * MiB;
  static constexpr size_t Rows = 256;
  static constexpr size_t Width = 4 * KiB;
  static constexpr size_t Window = (Rows - 1) * RowBytes + Width;

  /// Returns how often the last row's part had not been asked for when a strip began.
  size_t moveAlongRows(ptrdiff_t direction) {
    const ptrdiff_t step = direction * static_cast<ptrdiff_t>(Width);
    const ptrdiff_t whole = direction * static_cast<ptrdiff_t>(Rows * RowBytes);
    const uintptr_t start = direction > 0 ? base : base + Rows * RowBytes;
    const size_t strip = rig.filter.plan(start, step, Window, 1, 1, Budget, RowBytes);
    size_t misses = 0;
    for (size_t done = 0; strip > 0 && done < RowBytes / Width; done += strip) {
      const size_t column = direction > 0 ? done * Width : RowBytes - (done + 1) * Width;
      misses += done > 0 && !wasFetched((Rows - 1) * RowBytes + column) ? 1 : 0;
      const auto lead =
          static_cast<ptrdiff_t>(done == 0 ? 0 : (done - 1) * Width + Window) * direction;
      rig.filter.prefetch(Extent::of(pointerTo(start + lead), whole - lead), PAGEHINT_SWEEP, 1);
      rig.settle();
    }
    return misses;
  }
};

TEST_F(ColumnTest, FetchesEachPageOnceAheadOfUseAndEvictsOnlyBehind) {
  EXPECT_EQ(moveAlongRows(1), 0);
  EXPECT_EQ(bytesInPages(), Rows * RowBytes);
  EXPECT_EQ(rig.fetched(), 0);
  EXPECT_FALSE(rig.trimmed.empty());
  EXPECT_LE(rig.engine.peakResidentBytes(), Budget + 32 * KiB);
}

TEST_F(ColumnTest, MayDescend) {
  EXPECT_EQ(moveAlongRows(-1), 0);
  EXPECT_EQ(bytesInPages(), Rows * RowBytes);
}

TEST_F(ColumnTest, IsLeftToInnerLoopsIfItsRowsAreTooManyOrUnknown) {
  EXPECT_EQ(rig.filter.plan(base, Width, Window, 1, 1, Budget, 0), 0);
  EXPECT_EQ(rig.filter.plan(base, Width, Window, 1, 1, Budget, 16 * KiB), 0);
}

TEST_F(ColumnTest, AShortOneIsNotLeftToInnerLoopsEvenIfItFits) {
  EXPECT_GT(rig.filter.plan(base, 8, Budget / 3 / RowBytes * RowBytes + 8, 1, 1, Budget, RowBytes),
            0);
}

TEST_F(ColumnTest, AFewLongRowsGetWholeBlocks) {
  constexpr size_t LongRowBytes = 256 * MiB;
  constexpr size_t LongWindow = 3 * LongRowBytes + 8;
  EXPECT_EQ(rig.filter.plan(base, 8, LongWindow, 1, 1, Budget, LongRowBytes), HugePageBytes / 8);
  rig.filter.prefetch({{base, base + 4 * LongRowBytes}, false}, PAGEHINT_SWEEP, 1);
  rig.settle();
  EXPECT_EQ(rig.fetched(), 8);
  EXPECT_EQ(bytesInPages(), 0);
}

TEST(WholeArrays, GetBlocksInPlaceOfPiecesForAsLongAsTheyFitTogether) {
  EngineRig rig(50, 100);
  rig.engine.addRegion(EngineRig::addresses({50, 100}), {.backing = Backing::ReadOnlyFile});
  for (const Block block : {0, 50})
    rig.engine.handle(0,
                      {.kind = Request::Kind::Pieces,
                       .tag = 1,
                       .pieces = {EngineRig::addresses({block, block + 1}).begin, 0, PageBytes, 1}},
                      rig.now);
  rig.settle();
  EXPECT_EQ(rig.resident, std::set<Block>{0});
  EXPECT_EQ(rig.pages.size(), 1);
}

TEST_F(PiecesTest, PositionsLoseWhatTheyHavePassedAndKeepWhatIsAhead) {
  constexpr size_t Buckets = 128;
  constexpr size_t BucketBytes = 2 * MiB;
  rig.setBudget(20);
  for (size_t offset = 0; offset < BucketBytes / 2; offset += 8 * KiB)
    for (size_t bucket = 0; bucket < Buckets; ++bucket) {
      rig.filter.prefetchIndirect(base + bucket * BucketBytes + offset,
                                  PAGEHINT_SWEEP | PAGEHINT_WRITE, 1);
      rig.settle();
    }
  EXPECT_EQ(bytesInPages(), Buckets * (BucketBytes / 2 + 16 * KiB));
  EXPECT_TRUE(rig.evicted.empty());
  EXPECT_LE(rig.engine.peakResidentBytes(), 20 * HugePageBytes + 32 * KiB);
}

TEST(Pieces, BesideARegionLeaveNoThreadWaiting) {
  EngineRig rig(512, 100);
  const AddressRange edge = EngineRig::addresses({512, 513});
  rig.engine.addRegion({edge.begin, edge.begin + MiB}, {Backing::Scratch});
  rig.filter.prefetchIndirect(edge.end - 64 * KiB, PAGEHINT_SWEEP, 1);
  ASSERT_TRUE(rig.filter.awaitedAt(edge.end - 64 * KiB));
  rig.settle();
  EXPECT_NE((*rig.map)[EngineRig::First + 512], BlockMap::State::Absent);
}

TEST_F(PiecesTest, AnAbsurdLengthEndsWithTheLastRegion) {
  rig.queue.tryPush({.kind = Request::Kind::Pieces,
                     .pieces = {base + 510 * HugePageBytes, 0, size_t{1} << 59, 1}});
  rig.settle();
  EXPECT_EQ(rig.resident, (std::set<Block>{510, 511}));
}

TEST(LeftOverPieces, GoBeforeASweepFetchesTheirBlockWhole) {
  EngineRig rig(512, 100, Mode::Buffered, Backing::Scratch);
  rig.filter.prefetchIndirect(EngineRig::addresses({5, 6}).begin, 0, 1);
  rig.settle();
  rig.now += std::chrono::seconds(1);
  rig.sweep({0, 10}, 1, 2);
  EXPECT_THAT(rig.evicted, testing::ElementsAre(5));
  EXPECT_EQ(rig.fetched(), 10);
}

TEST(LeftOverPieces, AllGoWhenASweepMeetsTheFirst) {
  EngineRig rig(512, 100, Mode::Buffered, Backing::Scratch);
  for (const Block block : {5, 200, 400})
    rig.filter.prefetchIndirect(EngineRig::addresses({block, block + 1}).begin, 0, 1);
  rig.settle();
  rig.now += std::chrono::seconds(1);
  rig.sweep({0, 10}, 1, 2);
  EXPECT_THAT(rig.evicted, testing::ElementsAre(5, 200, 400));
}

TEST_F(PiecesTest, CrowdedStreamsCoverTheirSweepInSmallPieces) {
  sweep(0, 8, 8, 2 * MiB, 100);
  EXPECT_EQ(bytesInPages(), 16 * MiB);
  EXPECT_EQ(rig.fetched(), 0);
}

TEST_F(PiecesTest, LookUpsFetchEachPageOnceWithinTheBudget) {
  rig.setBudget(10);
  for (size_t index = 0; index < 20000; ++index) {
    lookUp(index * 7919 % (GiB / PageBytes) * PageBytes);
    lookUp(index * 7919 % (GiB / PageBytes) * PageBytes + 8);
  }
  EXPECT_GT(bytesInPages(), 19900 * PageBytes);
  EXPECT_LE(bytesInPages(), 20000 * PageBytes);
  EXPECT_EQ(rig.pages.size() * PageBytes, bytesInPages());
  EXPECT_LE(rig.engine.peakResidentBytes(), 10 * HugePageBytes + 32 * KiB);
}

TEST_F(PiecesTest, NearlySequentialIndicesGetBlocks) {
  for (size_t offset = 0; offset < 20 * MiB; offset += 1000)
    lookUp(offset);
  EXPECT_GE(rig.fetched(), 10);
  EXPECT_LT(bytesInPages(), 64 * KiB);
}

TEST_F(PiecesTest, LookingAheadThinsOutWhileNothingIsMissing) {
  rig.prefetch({0, 60});
  const auto round = [&](size_t offset) {
    const size_t strip = rig.filter.planIndirect(base, 1);
    for (size_t index = 0; index < 10; ++index)
      lookUp(offset + index * 11 * MiB);
    return strip;
  };
  const size_t usual = round(0);
  for (int count = 0; count < 10; ++count)
    round(0);
  EXPECT_GE(round(500 * MiB), 16 * usual);
  EXPECT_EQ(round(700 * MiB), usual);
  EXPECT_EQ(rig.filter.planIndirect(4096, 1), 0);
}

TEST(Locality, ReuseThatFitsOutranksAllThatDoesNot) {
  EXPECT_EQ(withLocality(3, 1, GiB, 100 * MiB), 3);
  EXPECT_GT(withLocality(1, 0, MiB, 100 * MiB), 0xffff);
  EXPECT_GT(withLocality(2, 1, MiB, 100 * MiB), withLocality(1, 0, MiB, 100 * MiB));
}

} // namespace
} // namespace pagehint
