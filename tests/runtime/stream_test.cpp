#include "model/stream.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

/// Reports progress, and claims all that the stream then needs.
std::vector<Block> advance(Stream &stream, BlockRange rest, bool descending = false,
                           uint32_t windowBlocks = 0) {
  stream.advance({.kind = Request::Kind::Advance,
                  .descending = descending,
                  .windowBlocks = windowBlocks,
                  .blocks = rest},
                 Time());
  std::vector<Block> blocks;
  while (const std::optional<Stream::Need> need = stream.nextNeed(2)) {
    blocks.push_back(need->block);
    stream.claimed();
  }
  return blocks;
}

TEST(Stream, NeedsEachBlockOnceUpToItsEnd) {
  Stream stream;
  EXPECT_THAT(advance(stream, {10, 14}), ElementsAre(10, 11, 12));
  EXPECT_THAT(advance(stream, {11, 14}), ElementsAre(13));
  EXPECT_THAT(advance(stream, {12, 14}), IsEmpty());
}

TEST(Stream, Descends) {
  Stream stream;
  EXPECT_THAT(advance(stream, {10, 20}, true), ElementsAre(19, 18, 17));
  EXPECT_EQ(stream.window(), (BlockRange{17, 20}));
}

TEST(Stream, InfersALongSweepFromAdjoiningShortOnes) {
  Stream stream;
  EXPECT_THAT(advance(stream, {10, 11}), ElementsAre(10));
  EXPECT_THAT(advance(stream, {11, 12}), ElementsAre(11, 12));
  EXPECT_THAT(advance(stream, {12, 13}), ElementsAre(13, 14));
}

TEST(Stream, FollowsRowsThatAreTakenInDescendingOrder) {
  Stream stream;
  advance(stream, {20, 21});
  advance(stream, {19, 20});
  EXPECT_THAT(advance(stream, {18, 19}), ElementsAre(18, 17));
}

TEST(Stream, ProtectsWhatItsTrailingReferenceStillUses) {
  Stream stream;
  advance(stream, {10, 100}, false, 3);
  advance(stream, {15, 100}, false, 3);
  EXPECT_EQ(stream.window(), (BlockRange{12, 18}));
  stream.rest();
  EXPECT_TRUE(stream.window().empty());
}

} // namespace
} // namespace pagehint
