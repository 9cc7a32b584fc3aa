#include "engine/release_queues.h"

#include "support/property.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;

std::vector<Block> takeAll(ReleaseQueues &queues) {
  std::vector<Block> blocks;
  while (const std::optional<ReleaseQueues::Entry> entry = queues.next()) {
    queues.cancel(entry->block);
    blocks.push_back(entry->block);
  }
  return blocks;
}

TEST(ReleaseQueues, GiveTheLowestPriorityFirstAndWithinItWhatIsNeededLast) {
  ReleaseQueues queues;
  queues.push({.block = 1, .tag = 1, .priority = 3, .released = 0, .distance = 900});
  queues.push({.block = 2, .tag = 2, .priority = 1, .released = 10, .distance = 100});
  queues.push({.block = 3, .tag = 3, .priority = 1, .released = 90, .distance = 30});
  queues.push({.block = 4, .tag = 4, .priority = 1, .released = 95, .distance = 10});
  EXPECT_THAT(takeAll(queues), ElementsAre(3, 2, 4, 1));
}

TEST(ReleaseQueues, PredictionsGoByTheirOwnDistances) {
  ReleaseQueues queues;
  for (const Block block : {2, 4, 1, 3})
    queues.push({.block = block, .tag = PredictionTag, .priority = 1, .distance = 10U << block});
  EXPECT_THAT(takeAll(queues), ElementsAre(4, 3, 2, 1));
}

TEST(ReleaseQueues, ACleanBlockGoesBeforeADirtyOneThatIsNeededAsSoon) {
  ReleaseQueues queues;
  queues.push({.block = 1, .tag = 1, .priority = 1, .released = 1, .distance = 100});
  queues.push(
      {.block = 2, .tag = 2, .priority = 1, .released = 2, .distance = 100, .isDirty = true});
  EXPECT_THAT(takeAll(queues), ElementsAre(1, 2));
}

TEST(ReleaseQueues, AnyNumberThatOneQueueGivesUpAreEvenlySpread) {
  ReleaseQueues queues;
  for (Block block = 0; block < 1000; ++block)
    queues.push({.block = block, .tag = 1, .priority = 1, .released = static_cast<Tick>(block)});
  const std::vector<Block> order = takeAll(queues);
  for (const Block count : {10, 100, 500}) {
    std::vector<Block> first(order.begin(), order.begin() + count);
    std::ranges::sort(first);
    for (size_t index = 1; index < first.size(); ++index)
      EXPECT_LE(first[index] - first[index - 1], 2500 / count);
  }
}

TEST(ReleaseQueues, TheOldestIsOfAnyPriority) {
  ReleaseQueues queues;
  queues.push({.block = 1, .tag = 1, .priority = 1, .released = 20});
  queues.push({.block = 2, .tag = 2, .priority = 3, .released = 10});
  queues.push({.block = 3, .tag = 2, .priority = 3, .released = 30});
  EXPECT_EQ(queues.oldest().value_or(ReleaseQueues::Entry{}).block, 2);
}

TEST(ReleaseQueues, AnyPushesAndCancellationsKeepBothOrders) {
  EXPECT_PROPERTY([] {
    ReleaseQueues queues;
    std::map<Block, ReleaseQueues::Entry> pending;
    for (size_t left = anyIn(0, 150); left > 0; --left) {
      const auto block = static_cast<Block>(anyIn(0, 24));
      if (oneIn(3))
        RC_ASSERT(queues.cancel(block) == (pending.erase(block) > 0));
      else
        queues.push(pending[block] = {block, anyIn(1, 4), static_cast<unsigned>(anyIn(1, 4)),
                                      anyIn(0, 20), anyIn(0, 20), oneIn(2)});
      RC_ASSERT(queues.empty() == pending.empty());
      const ReleaseQueues::Entry next = queues.next().value_or(ReleaseQueues::Entry{});
      const ReleaseQueues::Entry oldest = queues.oldest().value_or(ReleaseQueues::Entry{});
      for (const auto &[other, entry] : pending) {
        RC_ASSERT(pending.contains(next.block) && next.priority <= entry.priority);
        RC_ASSERT(pending.contains(oldest.block) && oldest.released <= entry.released);
      }
    }
  });
}

} // namespace
} // namespace pagehint
