#include "reorder/access_list.h"
#include "reorder/clock_readings.h"
#include "reorder/meeting.h"
#include "reorder/statement_groups.h"
#include "reorder/tiles.h"
#include "support/property.h"

#include <deque>
#include <gmock/gmock.h>
#include <map>

namespace pagehint {
namespace {

constexpr size_t RowBytes = 64 * KiB;
constexpr size_t GridRows = 4096;
constexpr uintptr_t FirstGrid = 4 * GiB;
constexpr uintptr_t SecondGrid = 8 * GiB;

using Entries = std::vector<std::vector<size_t>>;

std::vector<size_t> joined(const Entries &entries) {
  std::vector<size_t> words{entries.size()};
  for (const std::vector<size_t> &entry : entries)
    words.insert(words.end(), entry.begin(), entry.end());
  return words;
}

NestShape shapeOf(size_t iterations, const Entries &entries) {
  const std::optional<NestShape> shape = NestShape::of(iterations, joined(entries).data());
  EXPECT_TRUE(shape);
  return shape.value_or(NestShape{});
}

NestShape stencilFrom(uintptr_t from, uintptr_t to) {
  return shapeOf(GridRows, {{PAGEHINT_ACCESS_READ, from - RowBytes, 3 * RowBytes, RowBytes, 0},
                            {PAGEHINT_ACCESS_WRITE, to, RowBytes, RowBytes, 0}});
}

struct WavefrontRecord final : Chain::Observer {
  void beginWavefront(const WorkingSet &, size_t nests) override { lengths.push_back(nests); }
  void beginRound(const WorkingSet &data, const Progress &done) override {
    mostBytes = std::max(mostBytes, data.bytesAt(done));
  }
  void endWavefront(const WorkingSet &) override {}
  void endChain(Ending ending, size_t) override { endings.push_back(ending); }
  void refuseSharedWrite() override { ++refusals; }
  void dropContents(AddressRange range) override { droppedBytes += range.size(); }
  void freeBlock(AddressRange block) override { freed.push_back(block); }

  size_t droppedBytes = 0;
  std::vector<AddressRange> freed;
  std::vector<size_t> lengths;
  std::vector<Ending> endings;
  size_t refusals = 0;
  size_t mostBytes = 0;
};

void doNothing(void *, size_t, size_t) {}

/// Each iteration mixes all that it reads into all that it writes.
struct ModelNest {
  static void runBand(void *state, size_t first, size_t count) {
    const ModelNest &nest = *static_cast<const ModelNest *>(state);
    for (size_t iteration = first; iteration < first + count; ++iteration) {
      uint64_t mixed = iteration + 1;
      for (const bool writes : {false, true})
        allAccesses(nest.list, [&](const ListedAccess &access) {
          if (!access.when.contains(iteration))
            return true;
          for (size_t byte = 0; byte < access.bytes && access.has(PAGEHINT_ACCESS_WRITE) == writes;
               ++byte) {
            uint64_t &cell = (*nest.memory)[access.address + iteration * access.step + byte];
            (writes ? cell : mixed) = 31 * mixed + 7 * cell + 1;
          }
          return true;
        });
    }
  }

  const size_t *list;
  std::vector<uint64_t> *memory;
};

/// Runs random nests at once on one memory, and offers them to a chain for another.
struct RandomNests {
  void offerTo(Chain &chain, bool isLast) {
    Entries entries(anyIn(1, 4));
    // With one step for all, the iterations are often independent.
    const size_t step = anyIn(0, 8) - 3;
    for (std::vector<size_t> &entry : entries) {
      entry = {anyIn(0, 2), anyIn(100, 250), anyIn(1, oneIn(3) ? 8 : 3),
               oneIn(3) ? anyIn(0, 8) - 3 : step, 0};
      if (oneIn(3)) {
        entry.front() += PAGEHINT_ACCESS_SOMETIMES;
        entry.insert(entry.end(), {anyIn(0, 10), anyIn(0, 35)});
      }
    }
    const size_t iterations = anyIn(1, 30);
    ModelNest original{lists.emplace_back(joined(entries)).data(), &expected};
    ModelNest deferred{original.list, &memory};
    ModelNest::runBand(&original, 0, iterations);
    if (!chain.offer(
            shapeOf(iterations, entries), original.list, false,
            {ModelNest::runBand, std::as_writable_bytes(std::span(&deferred, 1)), 1, isLast}))
      ModelNest::runBand(&deferred, 0, iterations);
  }

  std::vector<uint64_t> expected = std::vector<uint64_t>(400, 1);
  std::vector<uint64_t> memory = expected;
  std::deque<std::vector<size_t>> lists;
};

TEST(Chain, LeavesMemoryAsTheOriginalOrderDoes) {
  EXPECT_PROPERTY([] {
    RandomNests nests;
    std::vector<uint64_t> &memory = nests.memory;
    std::vector<uint64_t> &expected = nests.expected;
    WavefrontRecord record;
    Chain chain({anyIn(1, 20), anyIn(100, 1000), 0, 1}, {}, record);
    for (size_t left = anyIn(1, 12); left > 0; --left) {
      nests.offerTo(chain, oneIn(10));
      const size_t address = anyIn(0, memory.size());
      const bool writes = oneIn(2);
      chain.runBefore({address, address + 1}, writes);
      RC_ASSERT(memory[address] == expected[address]);
      if (writes)
        memory[address] = expected[address] = left;
    }
    chain.runAll(Ending::Barrier);
    RC_ASSERT(memory == expected);
  });
}

TEST(Chain, TakesAsManyStepsAsItsMemoryHolds) {
  WavefrontRecord record;
  Chain chain({RowBytes, 4 * MiB, MiB, 2}, {}, record);
  for (size_t step = 0; step < 100; ++step)
    EXPECT_TRUE(chain.defer(step % 2 == 0 ? stencilFrom(FirstGrid, SecondGrid)
                                          : stencilFrom(SecondGrid, FirstGrid),
                            {doNothing}));
  chain.runAll(Ending::Barrier);
  // Each step holds one more row of each grid, and 4 MiB are 32 such pairs.
  EXPECT_THAT(record.lengths, testing::SizeIs(4));
  EXPECT_LE(record.mostBytes, 4 * MiB + 4 * RowBytes);
}

TEST(Chain, KeepsAFreedBlockForAsLongAsNestsUseIt) {
  constexpr AddressRange Work{SecondGrid - RowBytes, SecondGrid + (GridRows + 1) * RowBytes};
  WavefrontRecord record;
  Chain chain(Chain::Limits::within(64 * MiB), {}, record);
  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  EXPECT_TRUE(chain.defer(stencilFrom(SecondGrid, FirstGrid), {doNothing}));
  EXPECT_FALSE(chain.keepFreed({GiB, 2 * GiB}));
  EXPECT_TRUE(chain.keepFreed(Work));
  EXPECT_EQ(chain.reuseFreed(Work.size() + 1), std::nullopt);
  EXPECT_EQ(chain.reuseFreed(Work.size()), Work);
  EXPECT_EQ(chain.reuseFreed(Work.size()), std::nullopt);
  EXPECT_TRUE(chain.keepFreed(Work));
  EXPECT_THAT(record.freed, testing::IsEmpty());
  chain.runAll(Ending::Barrier);
  EXPECT_THAT(record.freed, testing::ElementsAre(Work));
  EXPECT_GT(record.droppedBytes, Work.size() - 8 * MiB);
  EXPECT_LE(record.droppedBytes, Work.size());
}

TEST(Meeting, IsOverOnceAllHaveComeAndRecoversFromOneThatPassedUnseen) {
  Meeting meeting;
  const size_t first = meeting.arrive(2, 3, 12);
  meeting.arrive(0, 3, 10);
  EXPECT_FALSE(meeting.isOver(first));
  meeting.arrive(1, 3, 11);
  EXPECT_TRUE(meeting.isOver(first));

  meeting.arrive(0, 3, 10);
  meeting.arrive(1, 3, 11);
  const size_t next = meeting.arrive(0, 3, 10);
  meeting.arrive(2, 3, 12);
  EXPECT_FALSE(meeting.isOver(next));
  meeting.arrive(1, 3, 11);
  EXPECT_TRUE(meeting.isOver(next));

  meeting.arrive(0, 3, 10);
  EXPECT_FALSE(meeting.hasSeveralTeams());
  meeting.arrive(0, 3, 20);
  EXPECT_TRUE(meeting.hasSeveralTeams());
}

std::vector<size_t> chainsAcrossPeriodicEdge(bool isIndependent) {
  WavefrontRecord record;
  Chain chain(Chain::Limits::within(64 * MiB), {}, record);
  const size_t lastRow = (GridRows - 1) * RowBytes;
  for (const auto &[from, to] : {std::pair(FirstGrid, SecondGrid), std::pair(SecondGrid, FirstGrid),
                                 std::pair(FirstGrid, SecondGrid)}) {
    NestShape stencil = stencilFrom(from, to);
    stencil.isIndependent = isIndependent;
    chain.defer(stencil, {doNothing});
    chain.defer(shapeOf(RowBytes, {{PAGEHINT_ACCESS_READ, to + lastRow, 1, 1, 0},
                                   {PAGEHINT_ACCESS_WRITE, to - RowBytes, 1, 1, 0}}),
                {doNothing});
  }
  chain.runAll(Ending::Barrier);
  EXPECT_LE(record.mostBytes, 8 * MiB);
  return record.lengths;
}

TEST(Chain, CrossesAPeriodicEdgeOnlyWithIndependentIterations) {
  EXPECT_THAT(chainsAcrossPeriodicEdge(true), testing::ElementsAre(6));
  EXPECT_THAT(chainsAcrossPeriodicEdge(false), testing::ElementsAre(2, 2, 2));
}

TEST(Chain, LeavesErrnoAsTheOriginalOrderDoes) {
  const auto failAtEnd = [](void *, size_t first, size_t count) {
    errno = first + count == GridRows ? EDOM : errno;
  };
  const auto failAtStart = [](void *, size_t first, size_t) {
    errno = first == 0 ? ERANGE : errno;
  };
  for (const int setLater : {0, EINTR}) {
    WavefrontRecord record;
    Chain chain(Chain::Limits::within(64 * MiB), {}, record);
    chain.noteErrno(ENOENT);
    chain.defer(stencilFrom(FirstGrid, SecondGrid), {failAtEnd});
    chain.defer(stencilFrom(SecondGrid, FirstGrid), {failAtStart});
    chain.noteErrno(setLater);
    chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing});
    chain.runAll(Ending::Barrier);
    EXPECT_EQ(chain.finalErrno(), setLater != 0 ? setLater : ERANGE);
  }
}

TEST(Chain, PutsOffNothingThatMayFaultIntoAHandler) {
  Permissions permissions;
  permissions.add({GiB, FirstGrid + GiB}, false);
  permissions.add({FirstGrid + GiB, SecondGrid + GiB}, true);
  WavefrontRecord record;
  Chain chain(Chain::Limits::within(64 * MiB), {}, record, permissions);
  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  EXPECT_FALSE(chain.defer(stencilFrom(SecondGrid, FirstGrid), {doNothing}));
  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  chain.runBefore({GiB, GiB + 1}, false);
  EXPECT_FALSE(chain.empty());
  chain.runBefore({GiB - 1, GiB}, false);
  EXPECT_THAT(record.endings, testing::ElementsAre(Ending::MayFault, Ending::MayFault));
}

TEST(ClockReadings, PassOnlyThoseThatComeRoundWithEachStep) {
  enum Place : uint8_t { Start, Stop, Phase, Nest };
  ClockReadings readings;
  for (int repetition = 0; repetition < 3; ++repetition) {
    EXPECT_FALSE(readings.isWithinStep(Start));
    for (int step = 0; step < 4; ++step) {
      // One nest goes through each of two components.
      for (const uintptr_t component : {size_t{0}, GiB})
        readings.noteNest(Nest, step % 2 == 0
                                    ? stencilFrom(FirstGrid + component, SecondGrid + component)
                                    : stencilFrom(SecondGrid + component, FirstGrid + component));
      EXPECT_EQ(readings.isWithinStep(Phase), repetition + step > 0);
    }
    EXPECT_FALSE(readings.isWithinStep(Stop));
  }
}

TEST(NestShape, SweepsWhateverTheOrderOfItsInnerLoops) {
  const NestShape shape = shapeOf(GridRows, {{PAGEHINT_ACCESS_READ, FirstGrid, 8, RowBytes, 2,
                                              RowBytes, 4, 8, RowBytes / 8 - 1}});
  EXPECT_GE(shape.sweptBytes(), GridRows * RowBytes);
}

TEST(NestShape, TellsWhetherIterationsKeepApart) {
  const auto keepApart = [](size_t kind, size_t address) {
    return keepsIterationsApart(
        10, joined({{PAGEHINT_ACCESS_WRITE, 1000, 8, 8, 0}, {kind, address, 8, 8, 0}}).data());
  };
  EXPECT_TRUE(keepApart(PAGEHINT_ACCESS_READ, 1000));
  EXPECT_TRUE(keepApart(PAGEHINT_ACCESS_READ, 1080));
  EXPECT_FALSE(keepApart(PAGEHINT_ACCESS_READ, 1008));
  EXPECT_FALSE(keepApart(PAGEHINT_ACCESS_READ, 999));
  // A remainder goes on from where the main loop ends.
  EXPECT_TRUE(keepApart(PAGEHINT_ACCESS_WRITE + PAGEHINT_ACCESS_LAST, 1008));
  EXPECT_FALSE(keepApart(PAGEHINT_ACCESS_WRITE + PAGEHINT_ACCESS_FIRST, 1008));
}

SharedRanges sharedAt(AddressRange range) {
  return SharedRanges(std::array{SharedRanges::View{range}}, {});
}

TEST(Chain, DefersReadsOfSharedMemoryUntilItIsWritten) {
  WavefrontRecord record;
  Chain chain(Chain::Limits::within(64 * MiB), sharedAt({GiB, FirstGrid + GiB}), record);
  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  chain.runBefore({GiB, GiB + 1}, false);
  chain.runBefore({GiB - 1, GiB}, true);
  EXPECT_FALSE(chain.empty());
  chain.runBefore({GiB, GiB + 1}, true);
  EXPECT_TRUE(chain.empty());

  EXPECT_TRUE(chain.defer(stencilFrom(FirstGrid, SecondGrid), {doNothing}));
  EXPECT_FALSE(chain.defer(stencilFrom(SecondGrid, FirstGrid), {doNothing}));
  EXPECT_THAT(record.lengths, testing::ElementsAre(2, 1));
  EXPECT_EQ(record.refusals, 2);
}

TEST(Chain, KeepsSharedMemoryAsTheOriginalOrderDoesAtEveryMoment) {
  EXPECT_PROPERTY([] {
    const size_t firstShared = anyIn(150, 350);
    RandomNests nests;
    std::vector<uint64_t> &memory = nests.memory;
    std::vector<uint64_t> &expected = nests.expected;
    WavefrontRecord record;
    Chain chain({anyIn(1, 20), 1000, 0, 1}, sharedAt({firstShared, memory.size()}), record);
    for (size_t left = anyIn(1, 12); left > 0; --left) {
      nests.offerTo(chain, false);
      RC_ASSERT(std::equal(&memory[firstShared], &memory.back(), &expected[firstShared]));
    }
    chain.runBefore({firstShared, firstShared + 1}, true);
    RC_ASSERT(memory == expected);
  });
}

TEST(NestShape, RefusesWhatCouldBeAnywhereOrChangesAConstant) {
  const auto isAccepted = [](const Entries &entries) {
    return NestShape::of(10, joined(entries).data()).has_value();
  };
  EXPECT_FALSE(isAccepted({{PAGEHINT_ACCESS_READ, 100, SIZE_MAX, 0, 0}}));
  EXPECT_FALSE(isAccepted({{PAGEHINT_ACCESS_READ, 100, 1, 0 - size_t{12}, 0}}));
  EXPECT_FALSE(isAccepted({{PAGEHINT_ACCESS_READ, 100, 1, 1, 1, GiB, 16 * GiB}}));
  EXPECT_FALSE(isAccepted(
      {{PAGEHINT_ACCESS_WRITE, 100, 4, 8, 0}, {PAGEHINT_ACCESS_CONSTANT, 175, 1, 0, 0}}));
  EXPECT_TRUE(isAccepted(
      {{PAGEHINT_ACCESS_WRITE, 100, 4, 8, 0}, {PAGEHINT_ACCESS_CONSTANT, 104, 4, 0, 0}}));
}

TEST(StatementGroups, JoinOnlyThoseThatConflict) {
  constexpr size_t Next = PAGEHINT_ACCESS_STATEMENT;
  const std::vector<size_t> list = joined({{PAGEHINT_ACCESS_WRITE, 1000, 8, 8, 0},
                                           {PAGEHINT_ACCESS_WRITE + Next, 5000, 8, 8, 0},
                                           {PAGEHINT_ACCESS_READ + 2 * Next, 1072, 8, 8, 0}});
  EXPECT_THAT(independentGroups(10, list.data()), testing::UnorderedElementsAre(0b101, 0b010));
}

TEST(Tiles, AreLegalOnlyIfEachColumnKeepsToItself) {
  const auto isLegal = [](size_t columns, size_t readOffset, size_t readKind = 0) {
    const std::vector<size_t> list =
        joined({{PAGEHINT_ACCESS_WRITE + PAGEHINT_ACCESS_IN_TILE, 10000, 8, 8, 1, 800, 50},
                {readKind + PAGEHINT_ACCESS_IN_TILE, 10000 + readOffset, 8, 8, 1, 800, 50}});
    return TileableNest{.iterations = columns, .accesses = list.data()}.isLegal();
  };
  EXPECT_TRUE(isLegal(100, 0));
  EXPECT_TRUE(isLegal(100, 800));
  EXPECT_FALSE(isLegal(101, 0));
  EXPECT_FALSE(isLegal(100, 8));
  EXPECT_FALSE(isLegal(100, 792));
  EXPECT_FALSE(isLegal(100, 0, PAGEHINT_ACCESS_REPEATED));
}

TEST(Tiles, FindTheRowsOfAnUnrolledLoop) {
  // Each step passes two rows of 800 bytes, and one row is read outside the loop.
  const auto isLegal = [](size_t columns, size_t readOffset) {
    const std::vector<size_t> list =
        joined({{PAGEHINT_ACCESS_WRITE + PAGEHINT_ACCESS_IN_TILE, 10000, 8, 8, 2, 800, 1, 1600, 25},
                {PAGEHINT_ACCESS_READ, 10000 + readOffset, 8, 8, 0}});
    return TileableNest{.iterations = columns, .accesses = list.data()}.isLegal();
  };
  EXPECT_TRUE(isLegal(100, 800));
  EXPECT_FALSE(isLegal(101, 800));
  EXPECT_FALSE(isLegal(100, 808));
}

} // namespace
} // namespace pagehint
