#include "sim/playback.h"
#include "sim/workload_builder.h"

#include <gtest/gtest.h>

namespace pagehint::sim {
namespace {

constexpr BlockSize Size{HugePageBytes};
constexpr BlockRange Data{1000, 1200};
constexpr size_t DataBytes = 400 * MiB;
constexpr size_t LimitBytes = 128 * MiB;

/// Sweeps as a compiled loop does, and computes for a millisecond on each block.
Workload sweeps(int count, Backing backing, bool write, bool isHinted = true) {
  WorkloadBuilder builder(Size);
  builder.map(Size.addresses(Data), backing);
  for (int sweep = 0; sweep < count; ++sweep)
    for (const Block block : Data.values()) {
      if (!isHinted) {
        builder.useWithoutHint(block, write);
        continue;
      }
      builder.hint(
          0,
          {.kind = Request::Kind::Advance, .write = write, .tag = 1, .blocks = {block, Data.end}});
      if (block > Data.begin)
        builder.hint(0, {.kind = Request::Kind::Release,
                         .priority = 1,
                         .tag = 1,
                         .blocks = {block - 1, block}});
    }
  builder.addWork(count * Data.size() * 1ms);
  return builder.finish();
}

TEST(Disk, OverlapsLatenciesUpToItsQueueDepth) {
  const auto timeForFour = [](size_t depth) {
    Disk disk({.latency = 10ms, .readBytesPerSecond = 1e9, .queueDepth = depth});
    Time done;
    for (int request = 0; request < 4; ++request)
      done = disk.read(1'000'000, Time());
    return std::chrono::round<std::chrono::milliseconds>(done - Time());
  };
  EXPECT_EQ(timeForFour(1), 44ms);
  EXPECT_EQ(timeForFour(4), 14ms);
}

TEST(PageCache, OneStoreDirtiesAWholeFolio) {
  for (const size_t folioBytes : {PageBytes, HugePageBytes}) {
    PageCache cache({.folioBytes = folioBytes}, Size, GiB, GiB);
    cache.read({0, HugePageBytes}, true, {});
    cache.markDirty({0, PageBytes}, {});
    cache.writeBack({0, HugePageBytes}, {});
    EXPECT_EQ(cache.disk().writtenBytes(), folioBytes);
    EXPECT_EQ(cache.disk().readBytes(), 0);
  }
}

TEST(Simulator, IsDeterministicAndItsDigestFollowsTheDecisions) {
  const Workload workload = sweeps(3, Backing::Scratch, true);
  const uint64_t digest = play(workload, {.limitBytes = LimitBytes}).digest;
  EXPECT_EQ(play(workload, {.limitBytes = LimitBytes}).digest, digest);
  EXPECT_NE(play(workload, {.limitBytes = LimitBytes, .mode = Mode::Release}).digest, digest);
}

TEST(Simulator, HintsHideTheDiskAndComeNearTheOptimum) {
  const sim::Setup setup{.limitBytes = LimitBytes};
  const Workload workload = sweeps(5, Backing::ReadOnlyFile, false);
  const size_t memory = alignDown(setup.budget().bytes, PageBytes);
  const uint64_t optimum = fewestReadBytes(workload, memory);
  EXPECT_NEAR(optimum, DataBytes + 4 * (DataBytes - memory), 8 * PageBytes);

  const Outcome hinted = play(workload, setup);
  EXPECT_GE(hinted.readBytes, optimum);
  EXPECT_LE(hinted.readBytes, optimum / 10 * 11);
  EXPECT_EQ(hinted.reclaimedBytes, 0);
  EXPECT_EQ(hinted.elapsed - hinted.stall, 1s);

  const Outcome unhinted = play(sweeps(5, Backing::ReadOnlyFile, false, false),
                                {.limitBytes = LimitBytes, .predicts = false});
  EXPECT_EQ(unhinted.readBytes, 5 * DataBytes);
  EXPECT_GT(unhinted.stall, 20 * hinted.stall);
}

TEST(Simulator, ARunCanBeCutOff) {
  const Outcome cut = play(sweeps(5, Backing::Scratch, true), {.limitBytes = LimitBytes}, 100ms);
  EXPECT_GT(cut.elapsed, 100ms);
  EXPECT_LT(cut.elapsed, 110ms);
}

TEST(Simulator, ALowDirtyRatioCostsWrites) {
  const Workload workload = sweeps(5, Backing::Scratch, true);
  const Outcome strict = play(workload, {.machine = {.dirtyRatio = 0.1}, .limitBytes = 300 * MiB});
  EXPECT_GT(strict.writtenBytes, play(workload, {.limitBytes = 300 * MiB}).writtenBytes);
}

/// Each of the buckets needs room for two pieces, and for what it has passed to be worth evicting.
TEST(Simulator, AScatterThrashesOnceItsCursorsDoNotFit) {
  constexpr size_t Buckets = 800;
  constexpr size_t Piece = 16 * KiB;
  WorkloadBuilder builder(Size);
  builder.map(Size.addresses(Data), Backing::Scratch);
  for (size_t offset = 0; offset < 10 * Piece; offset += Piece)
    for (size_t bucket = 0; bucket < Buckets; ++bucket) {
      const uintptr_t cursor =
          Size.addresses(Data).begin + bucket * 7 % Buckets * 512 * KiB + offset;
      builder.hint(0, {.kind = Request::Kind::Pieces,
                       .write = true,
                       .tag = 1,
                       .pieces = {cursor, 0, 2 * Piece, 1, Piece}});
    }
  builder.addWork(200ms);
  const Workload workload = builder.finish();
  const uint64_t roomy = play(workload, {.limitBytes = 100 * MiB}).writtenBytes;
  EXPECT_LE(roomy, Buckets * 11 * Piece);
  EXPECT_GT(play(workload, {.limitBytes = 28 * MiB}).writtenBytes, 4 * roomy);
}

} // namespace
} // namespace pagehint::sim
