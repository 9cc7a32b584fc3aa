#include "prediction/earlier_run.h"
#include "prediction/predictor.h"

#include <gmock/gmock.h>
#include <numeric>
#include <random>

namespace pagehint {
namespace {

/// The share of the uses that had been asked for, and how many requests were in vain.
std::pair<double, size_t> scoreOfStreams(const std::vector<Block> &uses) {
  StreamFinder finder;
  std::multiset<Block> wanted;
  size_t foreseen = 0;
  for (const Block block : uses) {
    if (const auto found = wanted.find(block); found != wanted.end()) {
      wanted.erase(found);
      ++foreseen;
    }
    for (const Block next : finder.add(block, 12).value_or(std::vector<Block>()))
      wanted.insert(next);
  }
  return {static_cast<double>(foreseen) / static_cast<double>(uses.size()), wanted.size()};
}

std::vector<Block> shuffledBlocks(Block count, unsigned seed) {
  std::vector<Block> blocks(count);
  std::iota(blocks.begin(), blocks.end(), 0);
  std::ranges::shuffle(blocks, std::mt19937(seed));
  return blocks;
}

TEST(StreamFinder, FollowsSeveralStridesAtOnce) {
  std::vector<Block> uses;
  for (Block step = 0; step < 100; ++step)
    uses.insert(uses.end(), {1000 + step, 5000 - step, 9000 + 7 * step, 20000 - 3 * step});
  const auto [share, inVain] = scoreOfStreams(uses);
  EXPECT_GE(share, 0.96);
  EXPECT_LE(inVain, 12);
}

TEST(StreamFinder, FollowsADescentThatSamplesReportInAscendingPairs) {
  std::vector<Block> uses{500, 499, 498};
  for (Block low = 496; low > 300; low -= 2)
    uses.insert(uses.end(), {low, low + 1});
  EXPECT_GE(scoreOfStreams(uses).first, 0.95);
}

TEST(StreamFinder, SeldomGuessesAtRandomUses) {
  std::vector<Block> uses;
  for (unsigned step = 0; step < 10; ++step)
    std::ranges::copy(shuffledBlocks(450, step), std::back_inserter(uses));
  StreamFinder finder;
  size_t requests = 0;
  for (const Block block : uses)
    requests += finder.add(block, 12).value_or(std::vector<Block>()).size();
  EXPECT_LT(requests, uses.size() / 20);
}

class UseHistoryTest : public testing::Test {
protected:
  /// Returns how many of the uses were among the next few that had been predicted.
  size_t play(const std::vector<Block> &uses, size_t capacity = 10000) {
    size_t foreseen = 0;
    for (const Block block : uses) {
      foreseen += std::ranges::count(history.upcoming(4), block) > 0 ? 1 : 0;
      history.add(block, 6, capacity);
    }
    return foreseen;
  }

  UseHistory history;
};

TEST_F(UseHistoryTest, LearnsAnOrderAndNoticesANewOne) {
  for (unsigned order = 0; order < 3; ++order) {
    const std::vector<Block> step = shuffledBlocks(300, order);
    EXPECT_LE(play(step), 3);
    EXPECT_EQ(history.untilNextUse(), std::nullopt);
    EXPECT_GE(play(step), 290);
    EXPECT_EQ(play(step), 300);
    EXPECT_EQ(history.untilNextUse(), 300);
  }
}

TEST_F(UseHistoryTest, TellsApartTheSweepsOfOneStep) {
  // The array at 0 is swept three times, each time before a different one.
  std::vector<Block> step;
  for (const Block start : {0, 100, 0, 200, 0, 300})
    for (Block block = start; block < start + 50; ++block)
      step.push_back(block);
  play(step);
  play(step);
  EXPECT_EQ(play(step), step.size());
  play({step.begin(), step.begin() + 125});
  EXPECT_EQ(history.untilNextUse(), 100);
}

TEST_F(UseHistoryTest, BearsWithLostAndSwappedUses) {
  const std::vector<Block> step = shuffledBlocks(300, 1);
  play(step);
  std::vector<Block> noisy = step;
  for (size_t index = 0; index + 1 < noisy.size(); index += 5)
    std::swap(noisy[index], noisy[index + 1]);
  std::erase_if(noisy, [](Block block) { return block % 10 == 0; });
  EXPECT_GE(play(noisy), noisy.size() * 3 / 4);
}

TEST_F(UseHistoryTest, StopsWhenANestLeavesAnArrayOut) {
  for (int step = 0; step < 3; ++step)
    for (Block block = 0; block < 100; ++block)
      play({block, block + 1000});
  for (Block block = 0; block < 100; ++block) {
    play({block});
    EXPECT_TRUE(block < 12 || history.upcoming(1).empty()) << block;
  }
}

TEST_F(UseHistoryTest, KeepsToItsCapacity) {
  for (int round = 0; round < 5; ++round)
    EXPECT_LE(play(shuffledBlocks(300, 1), 200), 3);
  EXPECT_EQ(history.size(), 200);
}

TEST_F(UseHistoryTest, AnEarlierRunServesAsTheFirstStep) {
  const std::vector<Block> step = shuffledBlocks(300, 1);
  std::vector<Block> earlier(step.size());
  std::ranges::transform(step, earlier.begin(),
                         [](Block block) { return portableBlock(2, block); });
  history.assume(earlier);
  for (const Block block : step)
    history.rename(portableBlock(2, block), block);
  EXPECT_GE(play(step), 290);
}

class PagePredictorTest : public testing::Test {
protected:
  /// Returns whether the page had been asked for.
  bool touch(uintptr_t address) {
    const AddressRange page{alignDown(address, PageBytes),
                            alignDown(address, PageBytes) + PageBytes};
    const bool wasRequested = requested.find(page) != nullptr;
    std::vector<Request> requests;
    predictor.add(page, 64 * MiB, requests);
    for (const Request &request : requests)
      for (size_t index = 0; index < request.pieces.count; ++index) {
        const uintptr_t first = request.pieces.first + index * request.pieces.spacing;
        requested.join(
            {alignDown(first, PageBytes), alignUp(first + request.pieces.bytes, PageBytes)}, true);
      }
    return wasRequested;
  }

  PagePredictor predictor;
  RangeMap<bool> requested;
};

TEST_F(PagePredictorTest, FetchesAheadOfEachBucketWithinItsShare) {
  constexpr Block Buckets = 1000;
  constexpr size_t Pages = 40;
  size_t foreseen = 0;
  for (size_t page = 0; page < Pages; ++page)
    for (const Block bucket : shuffledBlocks(Buckets, page))
      foreseen += touch(GiB + bucket * MiB + page * PageBytes) ? 1 : 0;
  EXPECT_GT(foreseen, Buckets * (Pages - 3));
  EXPECT_LE(requested.totalSize(), Buckets * Pages * PageBytes + tuning.cursorsShare.of(64 * MiB));
}

TEST_F(PagePredictorTest, FollowsAColumnWhoseRowsAreNotWholePages) {
  size_t foreseen = 0;
  for (size_t row = 0; row < 2000; ++row)
    foreseen += touch(GiB + row * 28'800) ? 1 : 0;
  EXPECT_GT(foreseen, 1800);
}

TEST_F(PagePredictorTest, LeavesRandomPagesAlone) {
  const std::vector<Block> pages = shuffledBlocks(200'000, 1);
  for (size_t index = 0; index < 50'000; ++index)
    touch(GiB + pages[index] * PageBytes);
  EXPECT_LT(requested.totalSize(), 50'000 * PageBytes / 100);
}

} // namespace
} // namespace pagehint
