// The real pager and kernel, with threads that hint while regions come and go.
#include "os/executor.h"
#include "service/pager.h"

#include "memory/scratch_space.h"
#include "os/virtual_memory.h"

#include <gtest/gtest.h>
#include <thread>

namespace pagehint {
namespace {

constexpr size_t Sweepers = 3;
constexpr size_t Passes = 4;
constexpr size_t SliceBytes = 8 * MiB;
constexpr size_t StripBytes = 64 * KiB;

class SmallBudget final : public BudgetSource {
public:
  const char *name() const override { return "test"; }
  Budget measure() override { return {.kernelEnforces = false, .capacityBytes = 12 * MiB}; }
};

/// Checks the mark that the pass before left in each page, and leaves the next. Returns how many
/// were wrong.
size_t mark(AddressRange range, size_t pass) {
  size_t wrong = 0;
  for (uintptr_t page = range.begin; page < range.end; page += PageBytes) {
    auto &word = *static_cast<uintptr_t *>(pointerTo(page));
    wrong += std::exchange(word, page * (pass + 1)) == page * pass ? 0 : 1;
  }
  return wrong;
}

class PagerTest : public testing::TestWithParam<IoMethod> {
protected:
  ~PagerTest() override { os::unmap(all); }

  /// Runs `use` while the range is fresh scratch that the pager knows.
  template <typename Use>
  void withRegion(AddressRange range, Use use) {
    const auto piece = space.reserve(range);
    ASSERT_TRUE(piece && piece->map(range));
    pager->attach(range, piece->region());
    use();
    pager->detach(range);
    EXPECT_TRUE(os::replaceWithOrdinary(range));
    piece->release(range);
  }

  /// Hints as a compiled loop does, and also names the region that keeps changing.
  void sweep(AddressRange range, size_t pass, Channel &channel) {
    constexpr Tag Swept = 1;
    constexpr Tag Indirect = 2;
    Filter &filter = channel.filter;
    filter.plan(range.begin, 8, 8, 1, Swept, pager->channels().budgetPerThread());
    for (uintptr_t at = range.begin; at < range.end; at += StripBytes) {
      if (const std::optional<Block> block =
              filter.prefetch({{at, range.end}}, PAGEHINT_SWEEP | PAGEHINT_WRITE, Swept))
        pager->awaitRoom(*block, PAGEHINT_NO_TAG);
      wrongPages += mark({at, at + StripBytes}, pass);
      filter.release({{at, at + StripBytes}}, pass % 2, Swept);

      const uintptr_t stray = changing.begin + at * 7 % changing.size();
      filter.prefetch({{stray, stray + PageBytes}}, PAGEHINT_WRITE, PAGEHINT_NO_TAG);
      filter.planIndirect(stray, Indirect);
      filter.prefetchIndirect(stray, 0, Indirect);
      filter.release({changing}, 0, PAGEHINT_NO_TAG);
    }
    filter.finish(Swept);
  }

  void sweepRepeatedly(AddressRange range) {
    for (size_t pass = 0; pass < Passes; ++pass) {
      // Channels pass from thread to thread, as when threads end and others start.
      Channel *channel = pager->channels().acquire();
      sweep(range, pass, *channel);
      Channels::release(*channel);
    }
    ++finishedSweepers;
  }

  void discardAndReuse(AddressRange range) {
    pager->discard(DiscardCall::MarkDiscardable, range);
    pager->discard(DiscardCall::Flush);
    pager->discard(DiscardCall::MarkDiscardable, range);
    pager->discard(DiscardCall::MarkNeeded, range);
    mark(range, 2);
    wrongPages += mark(range, 3);
    // Whatever is still to be dropped must not harm the next region.
    pager->discard(DiscardCall::MarkDiscardable, range);
  }

  void changeRegionsWhileOthersSweep() {
    std::vector<std::jthread> sweepers;
    for (uintptr_t begin = swept.begin; begin < swept.end; begin += SliceBytes)
      sweepers.emplace_back([this, begin] { sweepRepeatedly({begin, begin + SliceBytes}); });
    do {
      withRegion(changing, [&] {
        wrongPages += mark(changing, 0);
        pager->setOrdinaryBytes(MiB);
        Statistics meanwhile;
        pager->describe(meanwhile);
        wrongPages += mark(changing, 1);
        discardAndReuse(changing);
      });
    } while (finishedSweepers < Sweepers);
  }

  AddressRange all =
      os::reserve(Sweepers * SliceBytes + 4 * MiB, HugePageBytes).value_or(AddressRange{});
  AddressRange swept{all.begin, all.begin + (Sweepers * SliceBytes)};
  AddressRange changing{swept.end, all.end};
  ScratchSpace space{PAGEHINT_TEST_FOLDER};
  Pager *pager = nullptr;
  std::atomic<size_t> wrongPages = 0;
  std::atomic<size_t> finishedSweepers = 0;
};

TEST_P(PagerTest, KeepsContentsWhileThreadsHintAndRegionsChange) {
  const bool usesUring = GetParam() == IoMethod::Uring;
  if (os::Doorbell doorbell; usesUring && os::makeUringExecutor(doorbell, 1) == nullptr)
    GTEST_SKIP() << "io_uring is missing or forbidden here";
  pager = Pager::start({.ioMethod = GetParam()}, 0, std::make_unique<SmallBudget>());
  ASSERT_NE(pager, nullptr);
  withRegion(swept, [&] {
    changeRegionsWhileOthersSweep();
    wrongPages += mark(swept, Passes);
  });

  Statistics statistics;
  pager->describe(statistics);
  EXPECT_EQ(wrongPages, 0);
  EXPECT_STREQ(statistics.ioMethod, usesUring ? "uring" : "threads");
  EXPECT_EQ(statistics.counters[Counter::ReleaseHints], 2 * Passes * swept.size() / StripBytes);
  EXPECT_GT(statistics.counters[Counter::BlocksFetched], 0);
  EXPECT_GT(statistics.counters[Counter::BlocksEvicted], 0);
}

INSTANTIATE_TEST_SUITE_P(All, PagerTest, testing::Values(IoMethod::Uring, IoMethod::Threads),
                         [](const auto &instance) {
                           return instance.param == IoMethod::Uring ? "Uring" : "Threads";
                         });

} // namespace
} // namespace pagehint
