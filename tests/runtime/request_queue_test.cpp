#include "sources/request_queue.h"

#include "support/property.h"

#include <thread>

namespace pagehint {
namespace {

TEST(RequestQueue, BehavesAsABoundedList) {
  EXPECT_PROPERTY([] {
    RequestQueue queue;
    std::vector<Tag> waiting;
    Tag next = 0;
    for (size_t bursts = anyIn(0, 12); bursts > 0; --bursts) {
      for (size_t left = anyIn(0, RequestQueue::Capacity); left > 0; --left) {
        const bool hasRoom = waiting.size() < RequestQueue::Capacity;
        RC_ASSERT(queue.tryPush({.tag = ++next}) == hasRoom);
        if (hasRoom)
          waiting.push_back(next);
      }
      RC_ASSERT(queue.room() == RequestQueue::Capacity - waiting.size());
      if (oneIn(3))
        continue;
      std::vector<Tag> drained;
      const size_t count = queue.drain([&](const Request &one) { drained.push_back(one.tag); });
      RC_ASSERT(count == waiting.size() && drained == waiting && queue.empty());
      waiting.clear();
    }
  });
}

TEST(RequestQueue, ARequestWaitsUntilItHasBeenHandled) {
  RequestQueue queue;
  ASSERT_TRUE(queue.tryPush({}));
  EXPECT_EQ(queue.drain([&](const Request &) { EXPECT_FALSE(queue.empty()); }), 1);
}

TEST(RequestQueue, PassesRequestsBetweenThreadsWholeAndInOrder) {
  constexpr Tag Count = 20 * RequestQueue::Capacity;
  RequestQueue queue;
  const std::jthread producer([&] {
    for (Tag tag = 0; tag < Count; ++tag)
      while (!queue.tryPush({.tag = tag, .pieces = {.count = tag}}))
        std::this_thread::yield();
  });
  Tag received = 0;
  size_t wrong = 0;
  while (received < Count) {
    queue.drain([&](const Request &request) {
      wrong += request.tag == received && request.pieces.count == received ? 0 : 1;
      ++received;
    });
    std::this_thread::yield();
  }
  EXPECT_EQ(wrong, 0);
}

} // namespace
} // namespace pagehint
