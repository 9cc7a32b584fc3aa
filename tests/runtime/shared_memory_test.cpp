#include "reorder/shared_memory.h"

#include <gtest/gtest.h>

namespace pagehint {
namespace {

using Views = std::vector<SharedRanges::View>;

/// One letter for each ten addresses.
std::string pictureOf(const Views &mappings, const Views &scratch) {
  const SharedRanges shared(mappings, scratch);
  std::string picture;
  for (uintptr_t address = 0; address < 80; address += 10)
    picture += shared.overlaps({address, address + 10}) ? 's' : '.';
  return picture;
}

TEST(SharedRanges, IsWhatTheKernelCallsShared) {
  EXPECT_EQ(pictureOf({}, {}), "........");
  EXPECT_EQ(pictureOf({{{10, 30}, 10, 1}, {{30, 40}, 30, 2}, {{69, 71}, 0, 3}}, {}), ".sss..ss");
  EXPECT_FALSE(SharedRanges(Views{{{10, 30}}}, {}).overlaps({20, 20}));
}

TEST(SharedRanges, LeavesOutScratch) {
  EXPECT_EQ(pictureOf({{{0, 70}, 0, 1}}, {{{10, 20}, 0, 1}, {{20, 30}, 0, 1}, {{50, 80}, 0, 1}}),
            "s..ss...");
  EXPECT_EQ(pictureOf({{{10, 20}, 0, 1}, {{20, 40}, 0, 1}}, {{{0, 80}, 0, 1}}), "........");
}

TEST(SharedRanges, IncludesWhatWasMappedOverScratchUnseen) {
  const Views mappings{{{0, 20}, 0, 2}, {{20, 40}, 0, 1}, {{40, 60}, 40, 1}};
  EXPECT_EQ(pictureOf(mappings, {{{0, 60}, 0, 1}}), "ss..ss..");
  EXPECT_EQ(pictureOf(mappings, {{{0, 60}, 0, std::nullopt}}), "....ss..");
}

TEST(SharedRanges, IsWrittenByANestIfAnyIterationMayStoreThere) {
  const SharedRanges shared(Views{{{1000, 2000}}}, {});
  const auto isWritten = [&](bool writes, uintptr_t first, ptrdiff_t step) {
    return shared.mayBeWrittenBy(
        {.iterations = 10, .accesses = {{{{first, first + 8}, step}, writes}}});
  };
  EXPECT_FALSE(isWritten(false, 1000, 8));
  EXPECT_FALSE(isWritten(true, 920, 8));
  EXPECT_TRUE(isWritten(true, 921, 8));
  EXPECT_FALSE(isWritten(true, 2072, -8));
  EXPECT_TRUE(isWritten(true, 2071, -8));
}

} // namespace
} // namespace pagehint
