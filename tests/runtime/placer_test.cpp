#include "support/memory_rig.h"

#include <gtest/gtest.h>
#include <thread>

namespace pagehint {
namespace {

TEST(Placer, MakesNoScratchForWhatFits) {
  MemoryRig rig(64 * MiB);
  const AddressRange data = rig.fill(16 * MiB, 1);
  EXPECT_EQ(rig.space.table.bytesWithin<home::Ordinary>(data), data.size());
  EXPECT_FALSE(rig.space.placer.isPaging());
  EXPECT_FALSE(rig.space.scratch.space().hasFile());
}

TEST(Placer, PagesWhatDoesNotFitAndMovesWhatCameEarlier) {
  MemoryRig rig(64 * MiB);
  const AddressRange early = rig.fill(48 * MiB, 1);
  const AddressRange late = rig.fill(64 * MiB, 2);
  EXPECT_TRUE(rig.space.placer.isPaging());
  EXPECT_EQ(rig.space.table.bytesWithin<home::Scratch>(late), late.size());
  const size_t mostOrdinary = rig.space.placer.budget().capacityBytes / 4;
  EXPECT_LE(rig.space.table.totals().ordinary, mostOrdinary);
  EXPECT_TRUE(MemoryRig::holds(early, 1) && MemoryRig::holds(late, 2));
}

TEST(Placer, MovesNothingUnderAThreadThatCannotBeStopped) {
  MemoryRig rig(64 * MiB);
  const AddressRange early = rig.fill(48 * MiB, 1);
  const std::jthread busy([](const std::stop_token &token) {
    while (!token.stop_requested())
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  });
  const AddressRange late = rig.fill(64 * MiB, 2);
  EXPECT_FALSE(rig.space.hasScratchIn(early));
  EXPECT_FALSE(rig.space.keepInMemory(late));
  EXPECT_EQ(rig.space.table.bytesWithin<home::Scratch>(late), late.size());
}

TEST(Placer, LeavesAMappingWhoseTraitsAMoveWouldLose) {
  MemoryRig rig(64 * MiB);
  const AddressRange early = rig.fill(48 * MiB, 1);
  ASSERT_TRUE(os::advise(early, MADV_WIPEONFORK));
  rig.fill(64 * MiB, 2);
  EXPECT_TRUE(rig.space.placer.isPaging());
  EXPECT_FALSE(rig.space.hasScratchIn(early));
}

TEST(Placer, KeepsDataInMemoryWithAWarningIfScratchIsUnusable) {
  MemoryRig rig(16 * MiB, "/nonexistent");
  testing::internal::CaptureStderr();
  const AddressRange data = rig.fill(32 * MiB, 1);
  EXPECT_NE(testing::internal::GetCapturedStderr().find("'/nonexistent' is unusable"),
            std::string::npos);
  EXPECT_FALSE(rig.space.hasScratchIn(data));
  EXPECT_TRUE(MemoryRig::holds(data, 1));
}

TEST(Placer, PinsOnlyWhatLeavesRoomToPageTheRest) {
  // What is left is a share of the limit, so the test's own memory must not be most of that.
  const size_t room = 64 * MiB + 4 * os::ownMemory().anonymousBytes;
  MemoryRig rig(room);
  EXPECT_TRUE(rig.space.placer.hasRoomToPin(room / 8));
  EXPECT_FALSE(rig.space.placer.hasRoomToPin(room - room / 16));
}

} // namespace
} // namespace pagehint
