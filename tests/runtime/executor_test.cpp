// Both ways of issuing requests, against the real kernel.
#include "memory/scratch_space.h"
#include "os/virtual_memory.h"
#include "store/page_cache_store.h"

#include <cstring>
#include <gtest/gtest.h>
#include <numeric>

namespace pagehint {
namespace {

using Kind = Operation::Kind;

struct Configuration {
  bool usesUring;
  size_t blockBytes;
};

class ExecutorTest : public testing::TestWithParam<Configuration> {
protected:
  static constexpr size_t Bytes = 8 * MiB;

  void SetUp() override {
    store.start(doorbell, false);
    if (GetParam().usesUring && store.ioMethod() != std::string_view("uring"))
      GTEST_SKIP() << "io_uring is missing or forbidden here";
    const auto piece = space.reserve(range);
    ASSERT_TRUE(piece && piece->map(range));
    model.regions.assign(range, {piece->region()});
    store.updateRegions();
  }

  void TearDown() override { os::unmap(range); }

  void perform(std::vector<std::vector<os::Step>> stepLists) {
    const auto executor = GetParam().usesUring ? os::makeUringExecutor(doorbell, 4)
                                               : os::makeThreadExecutor(doorbell, 4);
    std::vector<os::Job> jobs;
    jobs.reserve(stepLists.size());
    for (std::vector<os::Step> &steps : stepLists)
      jobs.push_back({jobs.size(), std::move(steps)});
    size_t unfinished = jobs.size();
    executor->submit(std::move(jobs));
    while (unfinished > 0)
      unfinished -= executor->await(doorbell.ticket(), std::chrono::milliseconds(10)).size();
  }

  void performOnBlocks(Kind kind, AddressRange addresses) {
    for (const Block block : model.blockSize.covering(addresses).values()) {
      store.submit({{kind, block}}, Clock::now());
      while (store.takeCompleted(Clock::now()).empty())
        store.await(doorbell.ticket(), 10ms);
    }
  }

  size_t residentBytes() {
    std::vector<size_t> bytes(Bytes / model.blockSize.bytes());
    EXPECT_TRUE(store.addResidentBytes(range, bytes));
    return std::accumulate(bytes.begin(), bytes.end(), size_t{0});
  }

  uintptr_t start = os::reserve(Bytes, HugePageBytes).value_or(AddressRange{}).begin;
  AddressRange range{start, start + Bytes};
  ScratchSpace space{PAGEHINT_TEST_FOLDER};
  std::unique_ptr<BlockMap> map = std::make_unique<BlockMap>();
  Model model{BlockSize(GetParam().blockBytes), *map};
  os::Doorbell doorbell;
  PageCacheStore store{model,
                       {.ioMethod = GetParam().usesUring ? IoMethod::Uring : IoMethod::Threads}};
};

TEST_P(ExecutorTest, FetchesExactlyTheBlocksAskedFor) {
  performOnBlocks(Kind::Fetch, {start + 2 * MiB, start + 6 * MiB});
  EXPECT_EQ(residentBytes(), 4 * MiB);
}

TEST_P(ExecutorTest, EvictsDirtyBlocksAndLosesNothing) {
  performOnBlocks(Kind::FetchForWriting, range);
  std::memset(pointerTo(start), 7, Bytes);
  performOnBlocks(Kind::Evict, range);
  // A page that is still on another processor's list survives one attempt.
  EXPECT_LT(residentBytes(), Bytes / 2);
  const auto *bytes = static_cast<const char *>(pointerTo(start));
  EXPECT_EQ(std::count(bytes, bytes + Bytes, 7), Bytes);
}

TEST_P(ExecutorTest, CarriesOnAfterAStepThatFails) {
  using StepKind = os::Step::Kind;
  os::advise(range, MADV_RANDOM);
  perform({{{StepKind::PopulateReadable, {0, MiB}}, {StepKind::PopulateReadable, range}},
           {{StepKind::WriteBack, range}},
           {}});
  EXPECT_EQ(residentBytes(), Bytes);
}

INSTANTIATE_TEST_SUITE_P(All, ExecutorTest,
                         testing::Values(Configuration{true, HugePageBytes},
                                         Configuration{false, HugePageBytes},
                                         Configuration{true, 256 * KiB},
                                         Configuration{false, 256 * KiB}),
                         [](const auto &instance) {
                           return std::string(instance.param.usesUring ? "Uring" : "Threads") +
                                  std::to_string(instance.param.blockBytes / KiB);
                         });

} // namespace
} // namespace pagehint
