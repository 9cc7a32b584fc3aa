#include "policies/partition.h"
#include "support/property.h"
#include "support/replays.h"

#include <gmock/gmock.h>
#include <set>

namespace pagehint {
namespace {

using testing::ElementsAre;

Pages victimsOf(std::string_view policy, size_t frames, const Pages &pages) {
  Cache cache(builtInPolicy(policy).make({}), frames);
  Pages victims;
  for (const Page page : pages) {
    if (cache.reference(page, false))
      continue;
    if (cache.size() == frames)
      victims.push_back(cache.evict());
    cache.admit({page});
  }
  return victims;
}

/// Looks ahead at every miss.
size_t fewestMisses(size_t frames, const Pages &pages) {
  std::set<Page> resident;
  size_t misses = 0;
  for (auto now = pages.begin(); now != pages.end(); ++now) {
    if (resident.contains(*now))
      continue;
    ++misses;
    if (resident.size() == frames)
      resident.erase(std::ranges::max(
          resident, {}, [&](Page page) { return std::find(now, pages.end(), page); }));
    resident.insert(*now);
  }
  return misses;
}

Pages anyReferences() { return *rc::gen::container<Pages>(rc::gen::inRange<Page>(0, 12)); }

TEST(Policies, GiveTheTextbooksCounts) {
  const Pages pages{7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1};
  EXPECT_EQ(missesOf("fifo", 3, pages), 15);
  EXPECT_EQ(missesOf("lru", 3, pages), 12);
  EXPECT_EQ(missesOf("opt", 3, pages), 9);
  EXPECT_EQ(missesOf("clock", 3, {2, 3, 2, 1, 5, 2, 4, 5, 3, 2, 5, 2}), 8);
}

TEST(Policies, FifoShowsBeladysAnomaly) {
  const Pages pages{1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5};
  EXPECT_EQ(missesOf("fifo", 3, pages), 9);
  EXPECT_EQ(missesOf("fifo", 4, pages), 10);
}

TEST(Policies, MruIsOptimalForALoopThatLruMissesAllOf) {
  Pages pages;
  appendLoop(pages, 0, 50, 20);
  EXPECT_EQ(missesOf("lru", 40, pages), 1000);
  EXPECT_EQ(missesOf("mru", 40, pages), 240);
  EXPECT_EQ(missesOf("opt", 40, pages), 240);
}

TEST(Policies, LfuKeepsTheMostUsedAndBreaksTiesByRecency) {
  EXPECT_THAT(victimsOf("lfu", 3, {1, 1, 1, 2, 3, 3, 2, 4, 5}), ElementsAre(3, 4));
}

TEST(Policies, Lru2GoesByTheLastReferenceButOneAndRemembersEvictedPages) {
  EXPECT_THAT(victimsOf("lru2", 2, {1, 2, 2, 1, 3}), ElementsAre(1));
  EXPECT_THAT(victimsOf("lru2", 2, {1, 1, 2, 3, 2, 4}), ElementsAre(2, 3, 1));
}

TEST(Policies, SegmentedFifoHeedsOnlyReferencesToItsSecondaryQueue) {
  Pages pages;
  appendLoop(pages, 0, 10, 1);
  pages.insert(pages.end(), {3, 1, 10, 11, 12});
  EXPECT_THAT(victimsOf("sfifo", 10, pages), ElementsAre(0, 2, 3));
}

TEST(Policies, TwoQueuesKeepsAPageThatCameBackThroughAScan) {
  Pages pages{0, 0, 0};
  appendLoop(pages, 1, 8, 1);
  pages.push_back(0);
  appendLoop(pages, 100, 100, 1);
  EXPECT_EQ(std::ranges::count(victimsOf("2q", 8, pages), 0), 1);
  EXPECT_EQ(std::ranges::count(victimsOf("lru", 8, pages), 0), 2);
}

TEST(Policies, ExponentialAgingForgetsAFormerlyHotPageSooner) {
  Pages pages;
  for (Page page = 1; page <= 40; ++page)
    pages.insert(pages.end(), {0, 100 + page, 0});
  appendLoop(pages, 1000, 60, 1);
  const auto lifeOfHotPage = [&](std::string_view policy) {
    const Pages victims = victimsOf(policy, 8, pages);
    return std::ranges::find(victims, 0) - victims.begin();
  };
  EXPECT_GT(lifeOfHotPage("aging-exp"), 40);
  EXPECT_GT(lifeOfHotPage("aging"), lifeOfHotPage("aging-exp"));
}

TEST(Policies, RoundRobinGoesRoundTheAddresses) {
  EXPECT_THAT(victimsOf("round-robin", 3, {9, 5, 7, 5, 1, 8, 2, 3, 4}), ElementsAre(5, 7, 8, 9, 1));
}

TEST(Policies, RandomSpreadsItsVictims) {
  Pages pages;
  appendLoop(pages, 0, 50, 20);
  EXPECT_THAT(missesOf("random", 40, pages), testing::AllOf(testing::Gt(300), testing::Lt(500)));
}

TEST(Policies, NamesMayBeSpeltInOtherWays) {
  EXPECT_EQ(builtInPolicy(" LRU-2 ").name, "lru2");
  EXPECT_EQ(builtInPolicy("Round_Robin").name, "round-robin");
  EXPECT_FALSE(findBuiltInPolicy("opt"));
}

TEST(Policies, OptIsBeladysAndNoneBeatsIt) {
  EXPECT_PROPERTY([] {
    const Pages pages = anyReferences();
    const auto frames = *rc::gen::inRange<size_t>(1, 8);
    RC_ASSERT(missesOf("opt", frames, pages) == fewestMisses(frames, pages));
    for (const PolicyMaker &maker : builtInPolicies())
      RC_ASSERT(missesOf(maker.name, frames, pages) >= fewestMisses(frames, pages));
  });
}

TEST(Policies, EvictOnlyResidentPagesWhateverElseHappens) {
  EXPECT_PROPERTY([] {
    const Pages pages = anyReferences();
    const auto actions =
        *rc::gen::container<std::vector<int>>(pages.size(), rc::gen::inRange(0, 6));
    for (const PolicyMaker &maker : builtInPolicies()) {
      auto partition = std::make_unique<Partition>();
      partition->add(maker.make({}));
      partition->add(maker.make({}));
      Cache cache(std::move(partition), 4);
      std::set<Page> resident;
      for (size_t step = 0; step < pages.size(); ++step) {
        const Page page = pages[step];
        if (actions[step] == 0)
          RC_ASSERT(cache.remove(page) == (resident.erase(page) == 1));
        else if (actions[step] == 1 && !resident.empty())
          RC_ASSERT(resident.erase(cache.evict()) == 1U);
        else if (actions[step] == 2)
          cache.setWatched(page, step % 2 == 0);
        else if (!cache.reference(page, false) && resident.insert(page).second)
          cache.admit({.page = page, .member = static_cast<unsigned>(page % 2)});
      }
      while (!resident.empty())
        RC_ASSERT(resident.erase(cache.evict()) == 1U);
    }
  });
}

} // namespace
} // namespace pagehint
