// What the filter may drop and what it may not, over random hints.
#include "sources/filter.h"
#include "support/property.h"

#include <set>

namespace pagehint {
namespace {

using State = BlockMap::State;
using Blocks = std::set<Block>;

Blocks blocksOf(BlockRange range) {
  Blocks blocks;
  for (Block block = range.begin; block < range.end; ++block)
    blocks.insert(block);
  return blocks;
}

/// A filter in front of an engine that does at once what each request says.
struct Rig {
  static constexpr BlockSize Size{HugePageBytes};
  static constexpr BlockRange Managed{100, 116};

  explicit Rig(State state) {
    for (const Block block : blocksOf(Managed))
      map->set(block, state);
  }

  /// Mostly short, but some are longer than the filter examines.
  static BlockRange anyBlocks() {
    const auto begin = static_cast<Block>(anyIn(Managed.begin, Managed.end));
    const auto length = static_cast<Block>(anyIn(1, oneIn(6) ? 13 : 3));
    return Managed.intersect({begin, begin + length});
  }

  static Extent extentOf(BlockRange blocks) { return {Size.addresses(blocks), oneIn(2)}; }

  std::vector<Request> serve() {
    std::vector<Request> requests;
    queue.drain([&](const Request &request) {
      requests.push_back(request);
      for (const Block block : blocksOf(request.blocks))
        map->set(block, request.kind == Request::Kind::Release ? State::Absent : State::Active);
    });
    return requests;
  }

  std::unique_ptr<BlockMap> map = std::make_unique<BlockMap>();
  RequestQueue queue;
  Counters counters;
  Filter filter{Size, *map, queue, counters};
};

TEST(FilterModel, NeverLosesAPrefetchOfABlockThatIsOrWillBeAbsent) {
  EXPECT_PROPERTY([] {
    Rig rig(State::Absent);
    for (size_t left = anyIn(0, 100); left > 0; --left) {
      const BlockRange blocks = Rig::anyBlocks();
      if (oneIn(2)) {
        rig.filter.release(Rig::extentOf(blocks), 0, anyIn(0, 3));
        continue;
      }
      rig.filter.prefetch(Rig::extentOf(blocks), 0, anyIn(0, 3));
      if (!oneIn(4))
        continue;
      rig.serve();
      for (const Block block : blocksOf(blocks))
        RC_ASSERT((*rig.map)[block] == State::Active);
    }
  });
}

TEST(FilterModel, ReleasesOnlyWhatTheSameTagReleasedWithThatPriority) {
  EXPECT_PROPERTY([] {
    Rig rig(State::Active);
    std::map<std::pair<Tag, unsigned>, Blocks> released;
    for (size_t left = anyIn(0, 60); left > 0; --left) {
      const BlockRange blocks = Rig::anyBlocks();
      const Tag tag = anyIn(0, 4);
      if (oneIn(2)) {
        rig.filter.prefetch(Rig::extentOf(blocks), anyIn(0, 4), tag);
      } else {
        const unsigned priority = anyIn(0, 3);
        released[{tag, priority}].merge(blocksOf(blocks));
        rig.filter.release(Rig::extentOf(blocks), priority, tag);
      }
      if (!oneIn(3))
        continue;
      for (const Request &request : rig.serve()) {
        const Blocks &allowed = released[{request.tag, request.priority}];
        RC_ASSERT(request.kind != Request::Kind::Release ||
                  std::ranges::includes(allowed, blocksOf(request.blocks)));
      }
    }
  });
}

TEST(FilterModel, EachReleaseSendsWhatItsTagHasMovedOffAndNothingElse) {
  EXPECT_PROPERTY([] {
    Rig rig(State::Active);
    std::map<Tag, Blocks> lagging;
    for (size_t left = anyIn(0, 60); left > 0; --left) {
      const BlockRange blocks = Rig::anyBlocks();
      const Tag tag = anyIn(1, 4);
      Blocks expected = std::exchange(lagging[tag], blocksOf(blocks));
      std::erase_if(expected, [&](Block block) { return blocks.contains(block); });
      rig.filter.release(Rig::extentOf(blocks), 1, tag);
      Blocks sent;
      rig.queue.drain([&](const Request &request) { sent.merge(blocksOf(request.blocks)); });
      RC_ASSERT(sent == expected);
    }
  });
}

} // namespace
} // namespace pagehint
