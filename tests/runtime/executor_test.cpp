// Both ways of issuing requests, against the real kernel.
#include "memory/scratch_space.h"
#include "os/mincore_residency.h"
#include "os/virtual_memory.h"
#include "paging/mappings.h"

#include <cstring>
#include <gtest/gtest.h>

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
    executor = GetParam().usesUring ? os::makeUringExecutor(doorbell, 4)
                                    : os::makeThreadExecutor(doorbell, 4);
    if (executor == nullptr)
      GTEST_SKIP() << "io_uring is missing or forbidden here";
    const auto piece = space.reserve(range);
    ASSERT_TRUE(piece && piece->map(range));
    mappings.add(range, piece->region());
    mappings.updateFiles(false);
  }

  void TearDown() override { os::unmap(range); }

  void perform(std::vector<std::vector<os::Step>> stepLists) {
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
    std::vector<std::vector<os::Step>> stepLists;
    const BlockRange blocks = size.covering(addresses);
    for (Block block = blocks.begin; block < blocks.end; ++block)
      stepLists.push_back(mappings.stepsFor({kind, block}, Clock::now()));
    perform(std::move(stepLists));
  }

  size_t residentBytes() {
    PageBitmap bitmap;
    EXPECT_TRUE(os::MincoreResidency().read(range, bitmap));
    return bitmap.count({0, Bytes / os::pageBytes()}) * os::pageBytes();
  }

  uintptr_t start = os::reserve(Bytes, HugePageBytes).value_or(AddressRange{}).begin;
  AddressRange range{start, start + Bytes};
  BlockSize size{GetParam().blockBytes};
  ScratchSpace space{PAGEHINT_TEST_FOLDER};
  KernelRanges stock{Backend::Stock, nullptr};
  Mappings mappings{size, true, stock};
  os::Doorbell doorbell;
  std::unique_ptr<os::Executor> executor;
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
  os::adviseExactReads(range);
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
