#include "engine/release_queues.h"

#include "support/property.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;

std::vector<Block> takeAll(ReleaseQueues &queues, Tick now = 0) {
  std::vector<Block> blocks;
  while (const std::optional<ReleaseQueues::Entry> entry = queues.next(now)) {
    queues.take(*entry);
    blocks.push_back(entry->block);
  }
  return blocks;
}

void pushAll(ReleaseQueues &queues, std::initializer_list<Block> blocks, unsigned priority, Tag tag,
             Tick now = 0) {
  for (const Block block : blocks)
    queues.push(block, priority, tag, now);
}

TEST(ReleaseQueues, GiveTheLowestPriorityFirstAndWithinItTheMostRecent) {
  ReleaseQueues queues;
  pushAll(queues, {1, 2}, 3, 1);
  pushAll(queues, {12, 11, 10}, 1, 2);
  EXPECT_THAT(takeAll(queues), ElementsAre(10, 11, 12, 2, 1));
}

TEST(ReleaseQueues, TagsOfOnePriorityAreServedRoundRobin) {
  ReleaseQueues queues;
  pushAll(queues, {1, 2, 3}, 1, 1);
  pushAll(queues, {11, 12}, 1, 2);
  EXPECT_THAT(takeAll(queues), ElementsAre(3, 12, 2, 11, 1));
}

TEST(ReleaseQueues, AnEarlierNestIsSparedWhileThePresentOneCanGive) {
  ReleaseQueues queues;
  pushAll(queues, {1, 2}, 1, 1, 0);
  pushAll(queues, {11, 12}, 1, 2, 100);
  EXPECT_THAT(takeAll(queues, 100), ElementsAre(12, 11, 2, 1));
}

TEST(ReleaseQueues, TheOldestIsOfAnyPriority) {
  ReleaseQueues queues;
  queues.push(1, 1, 1, 20);
  queues.push(2, 3, 2, 10);
  queues.push(3, 3, 2, 30);
  EXPECT_EQ(queues.oldest().value_or(ReleaseQueues::Entry{}).block, 2);
}

TEST(ReleaseQueues, OneTagBehavesAsAStack) {
  EXPECT_PROPERTY([](const std::vector<std::pair<bool, uint8_t>> &actions) {
    ReleaseQueues queues;
    std::vector<Block> stack;
    for (const auto &[pushes, value] : actions) {
      const Block block = value % 12;
      const bool wasPending = std::erase(stack, block) > 0;
      if (pushes) {
        queues.push(block, 1, 1, 0);
        stack.insert(stack.begin(), block);
      } else {
        RC_ASSERT(queues.cancel(block) == wasPending);
      }
    }
    RC_ASSERT(takeAll(queues) == stack);
  });
}

/// A stack of blocks for each priority and tag.
struct QueuesModel {
  using Key = std::pair<unsigned, Tag>;
  struct Stack {
    std::vector<Block> blocks;
    size_t waitingSince;
  };

  bool cancel(Block block) {
    size_t erased = 0;
    for (auto &[key, stack] : stacks)
      erased += std::erase(stack.blocks, block);
    std::erase_if(stacks, [](const auto &entry) { return entry.second.blocks.empty(); });
    return erased > 0;
  }

  void push(Block block, Key key) {
    cancel(block);
    stacks.try_emplace(key, Stack{{}, served}).first->second.blocks.push_back(block);
  }

  void checkAndTake(const ReleaseQueues::Entry &entry) {
    RC_ASSERT(entry.priority == stacks.begin()->first.first);
    Stack &chosen = stacks.at({entry.priority, entry.tag});
    RC_ASSERT(entry.block == chosen.blocks.back());
    for (const auto &[key, other] : stacks)
      RC_ASSERT(key.first != entry.priority || other.waitingSince >= chosen.waitingSince);
    chosen.waitingSince = ++served;
    cancel(entry.block);
  }

  std::map<Key, Stack> stacks;
  size_t served = 0;
};

TEST(ReleaseQueues, SeveralPrioritiesAndTagsBehaveAsStacksThatAreServedRoundRobin) {
  EXPECT_PROPERTY([] {
    ReleaseQueues queues;
    QueuesModel model;
    for (size_t left = anyIn(0, 150); left > 0; --left) {
      const auto block = static_cast<Block>(anyIn(0, 24));
      const std::optional<ReleaseQueues::Entry> next = queues.next(0);
      RC_ASSERT(next.has_value() != model.stacks.empty());
      if (next && oneIn(4)) {
        model.checkAndTake(*next);
        queues.take(*next);
      } else if (oneIn(5)) {
        RC_ASSERT(queues.cancel(block) == model.cancel(block));
      } else {
        const QueuesModel::Key key{anyIn(1, 4), anyIn(1, 4)};
        queues.push(block, key.first, key.second, 0);
        model.push(block, key);
      }
    }
  });
}

} // namespace
} // namespace pagehint
