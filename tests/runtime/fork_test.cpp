#include "support/memory_rig.h"

#include <gtest/gtest.h>
#include <sys/wait.h>

namespace pagehint {
namespace {

/// A child that waits until it is told to look at its data.
class Child {
public:
  Child(AddressSpace &space, bool mayCopyOnWrite, AddressRange data, char value) {
    std::array<int, 2> ends{};
    EXPECT_EQ(pipe(ends.data()), 0);
    const os::Descriptor heard(ends[0]);
    told_ = os::Descriptor(ends[1]);
    space.fork.prepare(mayCopyOnWrite);
    if ((id_ = fork()) == 0) {
      space.link.abandonPager();
      char letter = 0;
      const bool isRight = space.fork.resumeInChild() && read(heard.number(), &letter, 1) == 1 &&
                           MemoryRig::holds(data, value);
      std::memset(pointerTo(data.begin), -1, data.size());
      _exit(isRight ? 0 : 1);
    }
    EXPECT_FALSE(space.fork.resumeInParent().has_value());
  }

  pid_t id() const { return id_; }

  /// Whether its data was still as at the fork. It then overwrites that, and ends.
  bool keptItsData() const {
    int status = 1;
    return os::writeAll(told_.number(), "!") && waitpid(id_, &status, 0) == id_ && status == 0;
  }

private:
  pid_t id_;
  os::Descriptor told_;
};

class ForkTest : public testing::Test {
protected:
  void SetUp() override { ASSERT_TRUE(rig.space.hasScratchIn(data)); }

  bool allowsStops() {
    rig.space.worldStop.allow();
    return rig.space.worldStop.isPossible();
  }

  const RangeTable::Totals &totals() const { return rig.space.table.totals(); }
  size_t copiedBytes() const { return rig.counters[Counter::BytesCopiedForFork]; }

  MemoryRig rig{8 * MiB};
  AddressRange data = rig.fill(16 * MiB, 1);
};

TEST_F(ForkTest, CopiesScratchWhereThreadsCannotBeStopped) {
  const Child child(rig.space, true, data, 1);
  EXPECT_EQ(totals().copyOnWrite, 0U);
  EXPECT_EQ(copiedBytes(), data.size());
  std::memset(pointerTo(data.begin), 2, data.size());
  EXPECT_TRUE(child.keptItsData());
  EXPECT_TRUE(MemoryRig::holds(data, 2));
}

TEST_F(ForkTest, TakesScratchBackWithoutACopyOnceTheChildHasGone) {
  if (!allowsStops())
    GTEST_SKIP() << "threads cannot be stopped";
  const Child child(rig.space, true, data, 1);
  std::memset(pointerTo(data.begin), 2, MiB);
  rig.space.fork.reclaimFromChildren();
  EXPECT_EQ(totals().copyOnWrite, totals().scratch);
  EXPECT_TRUE(child.keptItsData());
  rig.space.fork.reclaimFromChildren();
  EXPECT_EQ(totals().copyOnWrite + copiedBytes(), 0U);
  EXPECT_FALSE(rig.space.fork.awaitsChildren());
  EXPECT_TRUE(MemoryRig::holds({data.begin, data.begin + MiB}, 2));
  EXPECT_TRUE(MemoryRig::holds({data.begin + MiB, data.end}, 1));
}

TEST_F(ForkTest, CopiesWhatIsAboutToBeWrittenWhileTheChildLives) {
  if (!allowsStops())
    GTEST_SKIP() << "threads cannot be stopped";
  const Child child(rig.space, true, data, 1);
  EXPECT_TRUE(rig.space.fork.endCopyOnWrite(data));
  EXPECT_FALSE(rig.space.table.hasCopyOnWrite(data));
  std::memset(pointerTo(data.begin), 2, data.size());
  EXPECT_TRUE(child.keptItsData());
  EXPECT_TRUE(MemoryRig::holds(data, 2));
}

TEST_F(ForkTest, WatchesRelativesWhileTheirCopiesCouldMatter) {
  Relatives relatives;
  EXPECT_FALSE(relatives.expectChild(6 * MiB, 10 * MiB));
  const Child child(rig.space, false, data, 1);
  relatives.addChild(child.id());
  EXPECT_EQ(relatives.watched(), 0U);

  EXPECT_TRUE(relatives.expectChild(6 * MiB, 10 * MiB));
  EXPECT_EQ(relatives.watched(), 1U);
  Relatives ofSecondChild = relatives;
  ofSecondChild.restartInChild();
  EXPECT_EQ(ofSecondChild.watched(), 2U);

  EXPECT_TRUE(child.keptItsData());
  EXPECT_FALSE(relatives.expectChild(6 * MiB, 10 * MiB));
}

} // namespace
} // namespace pagehint
