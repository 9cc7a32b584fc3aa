#include "policies/judge.h"
#include "policies/phase_detector.h"
#include "support/replays.h"

#include <gmock/gmock.h>
#include <random>

namespace pagehint {
namespace {

// These rates give the table in section 3.1.2 of the paper, whose times 0 to 3 are the last four.
TEST(PhaseDetector, FollowsTheWorkedTable) {
  PhaseDetector detector;
  std::vector<bool> changes;
  for (const double rate : {11.0, 9.5, 12.0, 13.0, 12.0, 15.0, 16.0, 16.0})
    changes.push_back(detector.update(rate));
  EXPECT_THAT(changes, testing::ElementsAre(false, false, false, false, false, false, false, true));
}

TEST(PhaseDetector, SeesFaultsStopButNotTheirAbsence) {
  PhaseDetector detector;
  int changes = 0;
  for (const double rate : {0, 0, 0, 0, 0, 0})
    changes += detector.update(rate) ? 1 : 0;
  EXPECT_EQ(changes, 0);
  for (const double rate : {9, 9, 9, 9, 9, 9})
    detector.update(rate);
  EXPECT_FALSE(detector.update(0));
  EXPECT_FALSE(detector.update(0));
  EXPECT_TRUE(detector.update(0));
}

TEST(Judge, BlamesAVictimThatReturnsBeforeTheRivalsChoice) {
  Judge judge(Judge::Rival::Lru, 2);
  judge.resize(100);
  for (Frame frame = 0; frame < 3; ++frame)
    judge.admit(frame, 10 + frame);
  judge.evicted(2);
  judge.admit(2, 12);
  EXPECT_EQ(judge.debt(), 1);
  judge.evicted(2);
  judge.reference(0);
  judge.admit(2, 12);
  EXPECT_EQ(judge.debt(), -1);
}

TEST(Judge, GivesNoVerdictOnPagesThatAreNotWatched) {
  Judge judge(Judge::Rival::Lru, 2);
  judge.resize(100);
  for (Frame frame = 0; frame < 3; ++frame) {
    judge.admit(frame, frame);
    judge.setWatched(frame, false);
  }
  judge.evicted(2);
  judge.admit(2, 2);
  EXPECT_EQ(judge.debt(), 0);
}

TEST(Adaptive, BeatsBothFixedPoliciesWhenPhasesAlternate) {
  for (const size_t frames : {40, 100, 1000}) {
    Pages pages;
    for (int round = 0; round < 4; ++round) {
      appendLoop(pages, 0, frames * 5 / 4, 10);
      for (Page tile = 0; tile < 4; ++tile)
        appendLoop(pages, (2 + tile) * frames, frames / 2, 6);
    }
    EXPECT_LT(missesOf("adaptive", frames, pages) * 100,
              std::min(missesOf("lru", frames, pages), missesOf("mru", frames, pages)) * 70)
        << frames;
  }
}

TEST(Adaptive, KeepsTheOuterPageOfAJoin) {
  Pages pages;
  for (Page outer = 0; outer < 100; ++outer)
    for (Page inner = 0; inner < 125; ++inner)
      pages.insert(pages.end(), {1000 + outer, inner});
  EXPECT_LT(missesOf("adaptive", 100, pages), missesOf("mru", 100, pages));
  EXPECT_LT(missesOf("adaptive", 100, pages) * 3, missesOf("lru", 100, pages));
}

TEST(Adaptive, StaysCloseToTheBetterPolicyInOnePhase) {
  Pages loop;
  appendLoop(loop, 0, 250, 40);
  Pages skewed(50000);
  std::mt19937 generator;
  std::ranges::generate(skewed,
                        [&] { return generator() % (1 + generator() % (1 + generator() % 1000)); });
  for (const Pages &pages : {loop, skewed})
    EXPECT_LT(missesOf("adaptive", 100, pages) * 100,
              std::min(missesOf("lru", 100, pages), missesOf("mru", 100, pages)) * 105);
}

} // namespace
} // namespace pagehint
