#include "blas/planner.h"
#include "blas/tiled_routines.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <set>

namespace pagehint::blas {
namespace {

/// Follows a tiled call with a cache that holds just the blocks of each visit.
class Tally final : public Run {
public:
  explicit Tally(const Room &room) : Run(Precision::Double), room_(room) {}

  void visit(const Uses &uses) override {
    Footprint present;
    Footprint written;
    present.assign(uses, room_);
    written.assign(uses, room_, true);
    largest = std::max(largest, present.size());
    reads += present.sizeWithout(last_);
    writes += written.sizeWithout(lastWritten_);
    mostWritten = std::max(mostWritten, written.size());
    last_ = present;
    lastWritten_ = written;
  }

  Block largest = 0;
  Block reads = 0;
  Block writes = 0;
  Block mostWritten = 0;

private:
  const Room &room_;
  Footprint last_;
  Footprint lastWritten_;
};

/// Each matrix has 256 blocks.
class BlasPlan : public testing::Test {
protected:
  static constexpr Index Side = 8192;
  static constexpr Block MatrixBlocks = 256;
  static constexpr Grains Fine{32, 32, 32};

  BlasPlan() {
    for (Block block = MatrixBlocks; block < 4 * MatrixBlocks; ++block)
      map.set(block, BlockMap::State::Absent);
  }

  Call squareCall(Routine routine, char transA = 'N', char transB = 'N') const {
    Call call{.routine = routine, .transA = transA, .transB = transB, .m = Side, .n = Side};
    call.k = call.signature().has('k') ? Side : 0;
    for (Block number = 1; const char role : {'A', 'B', 'C'})
      call.matrix(role) = {.address = room.blockSize.addresses(number++ * MatrixBlocks).begin,
                           .stride = Side};
    call.shapeMatrices();
    return call;
  }

  Tally follow(const Call &call) {
    Tally tally(room);
    const std::optional<Tiling> tiling = plan(call, Fine, room);
    EXPECT_TRUE(tiling);
    runTiled(tally, call, tiling.value_or(Tiling{}));
    EXPECT_LE(tally.largest, room.blocks);
    return tally;
  }

  BlockMap map;
  Room room{BlockSize(HugePageBytes), &map, 150, 150};
};

TEST_F(BlasPlan, WritesAProductOnceInEveryTransposition) {
  for (const char transA : {'N', 'T'})
    for (const char transB : {'N', 'T'}) {
      const Tally tally = follow(squareCall(Routine::Gemm, transA, transB));
      EXPECT_LE(tally.writes, MatrixBlocks + 8) << transA << transB;
      EXPECT_LE(tally.reads, (transA == 'T' && transB == 'T' ? 40 : 12) * MatrixBlocks);
    }
}

TEST_F(BlasPlan, WritesFactorsOnceAndLuTwice) {
  for (const Routine routine : {Routine::Potrf, Routine::Geqrf, Routine::Trsm, Routine::Syrk})
    EXPECT_LE(follow(squareCall(routine)).writes, MatrixBlocks + 8);
  EXPECT_LE(follow(squareCall(Routine::Getrf)).writes, 2 * MatrixBlocks);
}

TEST_F(BlasPlan, HoldsNoMoreDirtyThanTheKernelLeavesAlone) {
  room.dirtyBlocks = 20;
  EXPECT_LE(follow(squareCall(Routine::Gemm)).mostWritten, 20);
}

TEST_F(BlasPlan, CutsOnlyWhatItMay) {
  const Call call = squareCall(Routine::Gemm);
  EXPECT_FALSE(plan(call, {.depth = 256}, room));
  const Tiling tiling = plan(call, {Step::Whole, 96, 256, true}, room).value_or(Tiling{});
  EXPECT_EQ(tiling.rows, Step{});
  EXPECT_EQ(tiling.columns.length % 96, 0);
  EXPECT_EQ(tiling.depth.length, 256);
}

TEST_F(BlasPlan, CountsOnlyPagedMatrices) {
  Call call = squareCall(Routine::Potrf);
  EXPECT_FALSE(fitsWhole(call, room));
  call.a.address = PageBytes;
  EXPECT_TRUE(fitsWhole(call, room));
}

TEST(BlasMatrix, NeverMissesAnOverlap) {
  const auto any = [] {
    const Index rows = *rc::gen::inRange(1, 5);
    return Matrix{*rc::gen::inRange<uintptr_t>(1, 30), rows, *rc::gen::inRange(1, 5),
                  *rc::gen::inRange<Index>(rows, 8), 1};
  };
  EXPECT_TRUE(rc::check([&] {
    const std::array both{any(), any()};
    std::set<uintptr_t> elements;
    for (const Matrix &matrix : both)
      for (const Index column : matrix.allColumns().values())
        for (const Index row : matrix.allRows().values())
          elements.insert(matrix.addressAt(row, column));
    RC_ASSERT(elements.size() == both[0].bytes() + both[1].bytes() || both[0].mayOverlap(both[1]));
  }));
  const Matrix whole{8, 10, 10, 10, 8};
  EXPECT_FALSE(whole.rowsIn({0, 4}).mayOverlap(whole.part({4, 10}, {2, 9})));
}

} // namespace
} // namespace pagehint::blas
