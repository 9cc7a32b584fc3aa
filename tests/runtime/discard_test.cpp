// What the engine does with discardable pages.
#include "support/engine_rig.h"
#include "support/property.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

AddressRange blocks(Block begin, Block end) { return EngineRig::addresses({begin, end}); }

/// Its memory is full of dirty blocks, 0 to 15.
class FullRig : public EngineRig {
public:
  explicit FullRig(Discarding discarding = Discarding::On, Backing backing = Backing::Scratch)
      : EngineRig(64, 16, Mode::Buffered, backing, discarding) {
    for (Block block = 0; block < 16; ++block)
      prefetch({block, block + 1}, PAGEHINT_WRITE);
    setBudget(32);
  }

  void mark(AddressRange range) {
    engine.handle(DiscardCall::MarkDiscardable, range);
    settle();
  }
  size_t droppedBytes() const { return dropped.totalSize(); }
};

TEST(Discard, ResidentPagesStayWhileThereIsRoomAndAbsentOnesGoAtOnce) {
  FullRig rig;
  rig.mark(blocks(12, 20));
  EXPECT_THAT(rig.dropped.rangesWithin(AllAddresses), ElementsAre(blocks(16, 20)));
  EXPECT_EQ(rig.counters[Counter::PagesBlanked], 4 * HugePageBytes / PageBytes);
}

TEST(Discard, TheyGoBeforeAnyLivePage) {
  FullRig rig;
  rig.release({0, 8}, 1);
  rig.mark(blocks(10, 14));
  rig.setBudget(12);
  rig.settle();
  EXPECT_THAT(rig.dropped.rangesWithin(AllAddresses), ElementsAre(blocks(10, 14)));
  EXPECT_THAT(rig.evicted, IsEmpty());
  EXPECT_EQ(rig.counters[Counter::PagesPreflushed], 4 * HugePageBytes / PageBytes);
}

TEST(Discard, LazyOnesWaitTheirTurnAndThenGoUnwritten) {
  FullRig rig(Discarding::Lazy);
  rig.mark(blocks(2, 3));
  rig.setBudget(12);
  rig.settle();
  EXPECT_EQ(rig.evicted.front(), 0);
  EXPECT_THAT(rig.dropped.rangesWithin(AllAddresses), ElementsAre(blocks(2, 3)));
  EXPECT_EQ(rig.counters[Counter::PagesPreflushed], 0);
}

TEST(Discard, AFlushDropsExactlyTheMarkedPages) {
  FullRig rig;
  const AddressRange marked{blocks(3, 4).begin + 5 * PageBytes, blocks(3, 6).end + PageBytes};
  const AddressRange needed{blocks(4, 5).begin + PageBytes, blocks(4, 5).begin + 3 * PageBytes};
  rig.mark(marked);
  rig.engine.handle(DiscardCall::MarkNeeded, needed);
  rig.engine.handle(DiscardCall::Flush, AllAddresses);
  EXPECT_TRUE(rig.engine.discarder().isDue(marked));
  rig.settle();
  EXPECT_THAT(
      rig.dropped.rangesWithin(AllAddresses),
      ElementsAre(AddressRange{marked.begin, needed.begin}, AddressRange{needed.end, marked.end}));
  EXPECT_EQ(rig.model.blocks.chargedBytes(), 15 * HugePageBytes);
}

TEST(Discard, AShortOverwriteKeepsWhatIsResident) {
  FullRig rig;
  rig.engine.handle(DiscardCall::Overwrite, blocks(14, 18));
  rig.settle();
  EXPECT_THAT(rig.dropped.rangesWithin(AllAddresses), ElementsAre(blocks(16, 18)));
  rig.engine.handle(DiscardCall::Overwrite, blocks(0, 40));
  rig.settle();
  EXPECT_EQ(rig.droppedBytes(), 40 * HugePageBytes);
}

TEST(Discard, ALastReadDropsOnlyTheWholeDirtyBlocksBehindIt) {
  FullRig rig;
  rig.prefetch({16, 18});
  const uintptr_t start = blocks(13, 14).begin + 8;
  rig.filter.endLastRead(start, {start, blocks(0, 18).end - 8});
  rig.settle();
  rig.engine.handle(DiscardCall::Flush, AllAddresses);
  rig.settle();
  EXPECT_THAT(rig.dropped.rangesWithin(AllAddresses), ElementsAre(blocks(14, 16)));
}

TEST(Discard, NothingButScratchIsEverDropped) {
  const auto droppedBytes = [](Discarding discarding, Backing backing) {
    FullRig rig(discarding, backing);
    rig.mark(blocks(0, 64));
    rig.engine.handle(DiscardCall::Flush, AllAddresses);
    rig.engine.handle(DiscardCall::Overwrite, blocks(0, 64));
    rig.settle();
    return rig.droppedBytes();
  };
  EXPECT_EQ(droppedBytes(Discarding::On, Backing::Scratch), 64 * HugePageBytes);
  EXPECT_EQ(droppedBytes(Discarding::Off, Backing::Scratch), 0);
  for (const Backing backing : {Backing::WritableFile, Backing::ReadOnlyFile, Backing::Swap})
    EXPECT_EQ(droppedBytes(Discarding::On, backing), 0);
}

AddressRange anyPages() {
  const size_t unit = oneIn(2) ? PageBytes : HugePageBytes;
  const uintptr_t begin = blocks(0, 1).begin + anyIn(0, 20 * HugePageBytes / unit) * unit;
  return {begin, begin + anyIn(1, 4 * HugePageBytes / unit) * unit};
}

TEST(Discard, NoNeededPageIsEverDropped) {
  EXPECT_PROPERTY([] {
    FullRig rig(oneIn(2) ? Discarding::On : Discarding::Lazy);
    RangeMap<bool> marked;
    for (int left = 30; left > 0; --left) {
      const AddressRange pages = anyPages();
      const BlockRange near = EngineRig::Size.covering(pages).movedBy(-EngineRig::First);
      if (oneIn(3)) {
        rig.engine.handle(DiscardCall::MarkDiscardable, pages);
        marked.join(pages, true);
      } else if (oneIn(3)) {
        rig.engine.handle(DiscardCall::MarkNeeded, pages);
        marked.erase(pages);
      } else if (oneIn(6)) {
        rig.engine.removeRegion(pages);
        rig.engine.addRegion(pages, {.canDiscard = true});
        marked.erase(pages);
      } else if (oneIn(5)) {
        rig.engine.handle(DiscardCall::Flush, AllAddresses);
      } else if (oneIn(3)) {
        rig.engine.observeResidency(EngineRig::First + near.begin, anyIn(0, 3) * MiB, false);
      } else {
        rig.setBudget(static_cast<Block>(anyIn(8, 24)));
        rig.sweep(near, anyIn(0, 2), 1, PAGEHINT_WRITE);
      }
      rig.settle();
      RC_ASSERT(!rig.engine.discarder().isDue(AllAddresses));
      for (const auto &[range, value] : rig.dropped.extract(AllAddresses))
        RC_ASSERT(marked.sizeWithin(range) == range.size());
    }
  });
}

} // namespace
} // namespace pagehint
