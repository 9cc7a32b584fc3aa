#include "support/engine_rig.h"
#include "support/replays.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

class UnderAPolicy : public testing::Test {
protected:
  using Event = TraceEvent::Kind;
  static constexpr Block Budget = 20;

  void choose(std::string_view policy) {
    rig.engine.policies().setRules({{"", builtInPolicy(policy)}});
  }

  void arrive(Block block) {
    rig.resident.insert(block);
    rig.engine.observeResidency(EngineRig::First + block, HugePageBytes, false);
  }

  /// Uses blocks with no hint. Returns how many were absent.
  Block use(BlockRange blocks) {
    Block faults = 0;
    for (Block block = blocks.begin; block < blocks.end; ++block) {
      faults += rig.resident.contains(block) ? 0 : 1;
      arrive(block);
      rig.engine.observeUse(EngineRig::First + block);
      rig.settle();
    }
    return faults;
  }

  ptrdiff_t countOf(Event kind) {
    return std::ranges::count(rig.model.journal.events, kind, &TraceEvent::kind);
  }

  EngineRig rig{100, Budget};
};

TEST_F(UnderAPolicy, WithNoPolicyTheKernelIsLeftToIt) {
  choose("kernel");
  use({0, 30});
  EXPECT_THAT(rig.evicted, testing::IsEmpty());
}

TEST_F(UnderAPolicy, MruKeepsMostOfALoopAndLruNone) {
  choose("mru");
  use({0, 25});
  EXPECT_LE(use({0, 25}), 7);
  choose("lru");
  use({0, 25});
  EXPECT_EQ(use({0, 25}), 25);
  EXPECT_EQ(std::ssize(rig.resident), Budget);
}

TEST_F(UnderAPolicy, ReleasesGoBeforeThePolicysVictims) {
  choose("mru");
  rig.prefetch({50, 55});
  rig.release({50, 55}, 3);
  use({0, 20});
  EXPECT_THAT(rig.evicted, testing::UnorderedElementsAre(50, 51, 52, 53, 54));
  EXPECT_EQ(rig.counters[Counter::PolicyEvictions], 0);
}

TEST_F(UnderAPolicy, MruSparesWhatIsInUseAndWhatWasReadAhead) {
  choose("mru");
  use({0, 20});
  arrive(20);
  arrive(21);
  rig.settle();
  EXPECT_THAT(rig.evicted, testing::ElementsAre(18, 17));
}

TEST_F(UnderAPolicy, AStreamUnderMruLeavesAnotherRegionAlone) {
  choose("lru");
  rig.engine.policies().assign(EngineRig::addresses({20, 100}), builtInPolicy("mru"));
  for (Block block = 20; block < 100; block += 10) {
    use({0, 12});
    use({block, block + 10});
  }
  EXPECT_EQ(use({0, 12}), 0);
}

TEST_F(UnderAPolicy, APatternChoosesAFilesPolicy) {
  rig.engine.addRegion(EngineRig::addresses({0, 100}),
                       {.backing = Backing::ReadOnlyFile, .file = {.path = "/a/b.dat"}});
  rig.engine.policies().setRules(
      {{"*.dat", builtInPolicy("mru")}, {"", builtInPolicy("fifo")}, {"a", builtInPolicy("lru")}});
  use({0, 25});
  EXPECT_LE(use({0, 25}), 7);
}

TEST_F(UnderAPolicy, TheJournalTellsWhatHappened) {
  rig.model.journal.isKept = true;
  choose("fifo");
  rig.sweep({50, 60}, 0, 7);
  use({0, 25});
  EXPECT_EQ(countOf(Event::Reference), 35);
  EXPECT_EQ(countOf(Event::Fetch), 10);
  EXPECT_EQ(countOf(Event::Fault), 25);
  EXPECT_EQ(countOf(Event::Eviction), 35 - Budget);
  EXPECT_EQ(countOf(Event::PolicySwitch), 1);
}

TEST_F(UnderAPolicy, AUseThatIsHintedAndThenSampledIsInTheJournalOnce) {
  rig.model.journal.isKept = true;
  rig.sweep({0, 10}, 1, 7);
  use({0, 10});
  EXPECT_EQ(countOf(Event::Reference), 10);
  use({0, 10});
  EXPECT_EQ(countOf(Event::Reference), 20);
}

} // namespace
} // namespace pagehint
