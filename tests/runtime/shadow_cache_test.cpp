#include "config/node_profile.h"
#include "model/shadow_cache.h"
#include "policies/catalogue.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

/// A file of ten blocks at address 0, in a cache of three.
class ShadowCacheTest : public testing::Test {
protected:
  ShadowCacheTest() {
    regions.assign({0, 10 * MiB},
                   {{.backing = Backing::ReadOnlyFile, .file = {1, 2}, .hidesResidency = true}});
    shadow.setCapacity(3 * MiB);
  }

  std::string residentAfter(std::initializer_list<Block> uses) {
    for (const Block block : uses)
      shadow.use(block);
    std::string blocks;
    for (uint64_t block = 0; block < 10; ++block)
      if (shadow.residentBytes({1, 2}, {block * MiB, (block + 1) * MiB}) == MiB)
        blocks += std::to_string(block);
    return blocks;
  }

  RegionTable regions;
  ShadowCache shadow{BlockSize(MiB), regions};
};

TEST_F(ShadowCacheTest, EvictsByThePolicyThatItIsGiven) {
  shadow.setPolicy(builtInPolicy("fifo"));
  EXPECT_EQ(residentAfter({0, 1, 2, 0, 3}), "123");
  shadow.setPolicy(builtInPolicy("mru"));
  EXPECT_EQ(residentAfter({4}), "124");
}

TEST_F(ShadowCacheTest, KeepsDeactivatedBlocksUntilTheyAreEvicted) {
  residentAfter({0, 1, 2});
  shadow.deactivate(2);
  EXPECT_FALSE(shadow.isActive(2));
  EXPECT_EQ(residentAfter({3}), "123");
  shadow.setCapacity(MiB);
  EXPECT_EQ(residentAfter({}), "3");
}

TEST_F(ShadowCacheTest, TakesCorrections) {
  residentAfter({0, 1, 2, 3});
  shadow.correct(0, true);
  shadow.correct(9, true);
  shadow.correct(2, false);
  EXPECT_EQ(residentAfter({}), "0139");
}

TEST_F(ShadowCacheTest, AnswersOnlyForWhatItHasSeen) {
  residentAfter({0, 1, 20});
  EXPECT_EQ(shadow.residentBytes({1, 2}, {5, MiB + 7}), MiB + 2);
  EXPECT_EQ(shadow.residentBytes({1, 2}, {0, 3 * MiB}), std::nullopt);
  EXPECT_EQ(shadow.residentBytes({1, 3}, {0, MiB}), std::nullopt);
  EXPECT_EQ(shadow.activeBytes(), 2 * MiB);
  shadow.forget({0, 1});
  EXPECT_EQ(residentAfter({}), "1");
}

TEST(NodeProfile, ReadsWhatItWrites) {
  const NodeProfile written{
      .host = "n\"1\\", .latencySeconds = 1e-3, .readBytesPerSecond = 1e9, .nearestPolicy = "2q"};
  const Result<NodeProfile> read = NodeProfile::parse(written.toml(), "p");
  ASSERT_TRUE(read) << read.error().message;
  EXPECT_EQ(read->toml(), written.toml());
  EXPECT_EQ(read->host, written.host);
  EXPECT_NEAR(inSeconds(read->timeToRead(2'000'000).value_or(Duration())), 3e-3, 1e-6);
}

TEST(NodeProfile, AMistakeNamesItsLineAndKey) {
  const auto mistakeIn = [](std::string_view text) {
    return NodeProfile::parse(text, "p").error().message;
  };
  using testing::StartsWith;
  EXPECT_THAT(mistakeIn("version = 2e22"), StartsWith("p:1: key 'version'"));
  EXPECT_THAT(mistakeIn("version = 2"), StartsWith("p:1: key 'version'"));
  EXPECT_THAT(mistakeIn("version = 1\n[disk]\nlatency_seconds = -1"),
              StartsWith("p:3: key 'latency_seconds'"));
  EXPECT_THAT(mistakeIn("Version = 1\r\n[Cache]\r\nnearest_policy = 'kernel'"),
              StartsWith("p:3: key 'nearest_policy'"));
  EXPECT_THAT(mistakeIn("version = 1\n[disk"), StartsWith("p:2: "));
  EXPECT_THAT(mistakeIn("version = 1\n[.disk]"), StartsWith("p:2: "));
}

} // namespace
} // namespace pagehint
