#include "budget/neighbour_cache.h"
#include "budget/stock_budget.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace pagehint {
namespace {

/// A machine of 64 GiB, described by files that a test can change between measurements.
class BudgetTest : public testing::Test {
protected:
  BudgetTest() { setAvailable(60 * GiB); }

  void setAvailable(size_t bytes) {
    files["/proc/meminfo"] =
        fmt::format("MemTotal: {} kB\nMemAvailable: {} kB\n", 64 * GiB / KiB, bytes / KiB);
  }

  void addFreeSwap(size_t bytes) {
    files["/proc/meminfo"] += fmt::format("SwapFree: {} kB\n", bytes / KiB);
  }

  void useV1() {
    files["/proc/self/cgroup"] = "4:memory:/job/step\n";
    files["/proc/self/mountinfo"] = "30 23 0:26 / /cg rw - cgroup cgroup rw,memory\n";
  }

  void useV2() {
    files["/proc/self/cgroup"] = "0::/job/step\n";
    files["/proc/self/mountinfo"] = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n";
    files["/cg/job/step/memory.max"] = "max\n";
  }

  StockBudget source(const char *ceiling = nullptr, const std::optional<JobLimit> &job = {}) {
    const auto read = [this](const std::string &path) {
      return files.contains(path) ? std::optional(files.at(path)) : std::nullopt;
    };
    return {read, ceiling != nullptr ? std::optional(*MemoryLimit::parse(ceiling)) : std::nullopt,
            job};
  }

  static size_t lessReserve(size_t limit) { return limit - limit / 64 - 2 * MiB; }

  std::map<std::string, std::string> files;
};

TEST_F(BudgetTest, WithoutACgroupIsTheAvailableMemory) {
  const Budget budget = source().measure();
  EXPECT_STREQ(budget.limitSource, "machine");
  EXPECT_EQ(budget.capacityBytes, lessReserve(64 * GiB) - 4 * GiB);
}

TEST_F(BudgetTest, SharesALimitWithThePeersThatAreUnderIt) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(GiB);
  files["/cg/job/memory.stat"] = fmt::format("anon {}\nfile_mapped {}\n", 10 * MiB, 600 * MiB);
  const JobRecord hungry{.limitBytes = GiB, .dataBytes = 4 * GiB, .residentBytes = 600 * MiB};
  Peer inside{hungry, 10 * MiB, 600 * MiB};
  inside.record.groups = {groupNamed("/cg/job")};
  const Budget budget = source().measure({{inside, Peer{hungry}}});
  EXPECT_EQ(budget.peers, 1U);
  EXPECT_EQ(budget.capacityBytes, lessReserve(GiB) / 2);
  EXPECT_EQ(budget.cache.mappedByOthers, 0U);
  // The kernel takes what the peer holds beyond its share.
  EXPECT_EQ(budget.owedBytes, 0U);
  EXPECT_EQ(budget.idleBytes, 0U);
  inside.record.budgetBytes = 500 * MiB;
  inside.record.residentBytes = 200 * MiB;
  EXPECT_EQ(source().measure({{inside}}).idleBytes, 300 * MiB);

  files["/cg/job/memory.stat"] = "";
  EXPECT_EQ(source().measure({.expected = 4}).capacityBytes, lessReserve(GiB) / 4);
}

TEST_F(BudgetTest, CountsLockedAndSharedMemoryOnce) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(GiB);
  // Another process has locked 100 MiB of its own, and maps 200 MiB of shared memory.
  files["/cg/job/memory.stat"] =
      fmt::format("anon {0}\nunevictable {0}\nshmem {1}\nfile_mapped {1}\ninactive_anon {1}\n",
                  100 * MiB, 200 * MiB);
  StockBudget budget = source();
  budget.measure();
  EXPECT_EQ(budget.measure().capacityBytes, lessReserve(GiB) - 300 * MiB);

  // Two ranks that both map it have half of the rest each.
  files["/proc/thread-self/status"] = fmt::format("RssShmem: {} kB\n", 200 * KiB);
  Peer peer{{.limitBytes = GiB, .dataBytes = 4 * GiB}};
  peer.record.groups = {groupNamed("/cg/job")};
  const Budget ofRank = budget.measure({{peer}});
  EXPECT_EQ(ofRank.ordinaryBytes, 0U);
  EXPECT_EQ(ofRank.capacityBytes, (lessReserve(GiB) - 300 * MiB) / 2);
}

TEST_F(BudgetTest, LeavesRoomForWhatThreadsTakeInTheKernel) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(64 * MiB);
  files["/cg/job/memory.stat"] = fmt::format(
      "kernel_stack {}\npagetables {}\nslab_unreclaimable {}\n", 16 * MiB, 4 * MiB, 8 * MiB);
  EXPECT_EQ(source().measure().capacityBytes, lessReserve(64 * MiB) - 28 * MiB);
}

TEST_F(BudgetTest, TheDirtyRatioAppliesToACgroupOnlyUnderV2) {
  files["/proc/sys/vm/dirty_background_ratio"] = "10\n";
  files["/cg/job/memory.limit_in_bytes"] = files["/cg/job/memory.max"] = std::to_string(1000 * MiB);
  useV1();
  EXPECT_EQ(source().measure().dirtyBytes, 60 * GiB / 100 * 10);
  useV2();
  EXPECT_EQ(source().measure().dirtyBytes, 100 * MiB);
}

TEST_F(BudgetTest, TakesSlurmsFigureUnlessTheJobHasACgroup) {
  const JobLimit job{"slurm 7", GiB};
  useV2();
  files["/cg/job/memory.max"] = std::to_string(2 * GiB);
  EXPECT_STREQ(source(nullptr, job).measure().limitSource, "slurm");
  EXPECT_FALSE(source(nullptr, job).measure().kernelEnforces);
  EXPECT_EQ(source("50%", job).measure().limitBytes, GiB / 2);
  files["/proc/self/cgroup"] = "0::/system.slice/slurmstepd.scope/job_7/step_0\n";
  files["/cg/system.slice/slurmstepd.scope/job_7/memory.max"] = std::to_string(1100 * MiB);
  EXPECT_EQ(source(nullptr, job).measure().limitBytes, 1100 * MiB);
}

TEST_F(BudgetTest, TakesTheTightestLevelOfV2) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(2 * GiB);
  EXPECT_EQ(source().measure().limitBytes, 2 * GiB);
  files["/cg/job/step/memory.high"] = std::to_string(GiB);
  EXPECT_EQ(source().measure().limitBytes, GiB);
  // The wider limit leaves less, because a sibling uses most of it.
  files["/cg/job/memory.stat"] = fmt::format("anon {}\nanon_thp 5\n", 1536 * MiB);
  const Budget budget = source().measure();
  EXPECT_STREQ(budget.limitSource, "cgroup-v2");
  EXPECT_EQ(budget.capacityBytes, lessReserve(2 * GiB) - 1536 * MiB);
}

TEST_F(BudgetTest, FindsV1InAContainerBesideAnEmptyV2) {
  files["/proc/self/cgroup"] = "4:cpu,memory:/docker/abc\n0::/\n";
  files["/proc/self/mountinfo"] =
      "29 23 0:25 / /unified rw - cgroup2 cgroup2 rw\n"
      "30 23 0:26 /docker/abc /my\\040cg rw - cgroup cgroup rw,cpu,memory\n";
  files["/my cg/memory.limit_in_bytes"] = "9223372036854771712\n";
  files["/my cg/memory.stat"] = fmt::format("hierarchical_memory_limit {}\n", GiB);
  const Budget budget = source().measure();
  EXPECT_STREQ(budget.limitSource, "cgroup-v1");
  EXPECT_EQ(budget.limitBytes, GiB);
}

TEST_F(BudgetTest, CountsWhatOthersUseButNotThisProcess) {
  useV2();
  files["/cg/job/step/memory.max"] = std::to_string(GiB);
  files["/cg/job/step/memory.stat"] =
      fmt::format("anon {}\nfile_mapped {}\n", 300 * MiB, 500 * MiB);
  files["/proc/thread-self/status"] = "RssAnon:\t102400 kB\nRssFile:\t409600 kB\n";
  const Budget budget = source().measure();
  EXPECT_EQ(budget.capacityBytes, lessReserve(GiB) - 200 * MiB - 100 * MiB);
  EXPECT_EQ(budget.ordinaryBytes, 100 * MiB);
}

TEST_F(BudgetTest, TheVariableOnlyLowersTheLimit) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(GiB);
  EXPECT_EQ(source("4G").measure().limitBytes, GiB);
  const Budget budget = source("25%").measure();
  EXPECT_EQ(budget.limitBytes, 256 * MiB);
  EXPECT_FALSE(budget.kernelEnforces);
}

TEST_F(BudgetTest, FollowsChangesAsTheProgramRuns) {
  StockBudget running = source();
  const size_t before = running.measure().capacityBytes;
  setAvailable(10 * GiB);
  EXPECT_EQ(running.measure().capacityBytes, before - 50 * GiB);
  setAvailable(0);
  EXPECT_EQ(running.measure().capacityBytes, 0);
}

TEST_F(BudgetTest, ReportsThePageCacheOfTheTightestLevel) {
  useV2();
  files["/cg/job/memory.max"] = std::to_string(GiB);
  files["/cg/job/memory.stat"] = "inactive_file 300\nactive_file 50\n";
  const PageCache cache = source().measure().cache;
  EXPECT_EQ(cache.totalBytes, 350);
  EXPECT_EQ(cache.activeBytes, 50);
}

TEST_F(BudgetTest, SwapIsWhatTheProcessHasAndWhatIsFree) {
  EXPECT_EQ(source().measure().swapBytes, 0);
  files["/proc/thread-self/status"] = "VmSwap:\t1024 kB\n";
  EXPECT_EQ(source().measure().swapBytes, MiB);
  addFreeSwap(8 * GiB);
  EXPECT_EQ(source("1G").measure().swapBytes, 8 * GiB + MiB);
}

TEST_F(BudgetTest, SwapIsWhatTheTightestLevelOfV2HasLeft) {
  useV2();
  addFreeSwap(8 * GiB);
  files["/cg/job/step/memory.swap.max"] = "max\n";
  EXPECT_EQ(source().measure().swapBytes, 8 * GiB);
  files["/cg/job/step/memory.swap.max"] = std::to_string(2 * GiB);
  EXPECT_EQ(source().measure().swapBytes, 2 * GiB);
  files["/cg/job/memory.swap.max"] = std::to_string(4 * GiB);
  files["/cg/job/memory.swap.current"] = std::to_string(3 * GiB);
  EXPECT_EQ(source().measure().swapBytes, GiB);
  files["/cg/job/memory.swap.max"] = "0\n";
  EXPECT_EQ(source().measure().swapBytes, 0);
}

TEST_F(BudgetTest, SwapIsWhatTheJointLimitOfV1AddsToMemory) {
  useV1();
  addFreeSwap(8 * GiB);
  for (const char *file : {"/cg/memory.limit_in_bytes", "/cg/memory.memsw.limit_in_bytes"})
    files[file] = "9223372036854771712\n";
  EXPECT_EQ(source().measure().swapBytes, 8 * GiB);
  files["/cg/job/memory.limit_in_bytes"] = std::to_string(GiB);
  files["/cg/job/memory.memsw.limit_in_bytes"] = std::to_string(3 * GiB);
  EXPECT_EQ(source().measure().swapBytes, 2 * GiB);
  files["/cg/job/memory.memsw.limit_in_bytes"] = std::to_string(GiB);
  EXPECT_EQ(source().measure().swapBytes, 0);
}

TEST_F(BudgetTest, V1HasNoSwapIfTheInnermostGroupHasNoSwappiness) {
  useV1();
  addFreeSwap(8 * GiB);
  files["/cg/job/memory.swappiness"] = "0\n";
  EXPECT_EQ(source().measure().swapBytes, 8 * GiB);
  files["/cg/job/step/memory.swappiness"] = "0\n";
  EXPECT_EQ(source().measure().swapBytes, 0);
}

class NeighbourCacheTest : public testing::Test {
protected:
  /// In MiB. Measures for half a second, and returns the neighbours' working set.
  size_t settle(size_t own, size_t foreign, size_t active, size_t mappedByOthers = 0) {
    size_t working = 0;
    for (int tick = 0; tick < 5; ++tick, now += std::chrono::milliseconds(100))
      working = estimate.update({(own + foreign) * MiB, active * MiB, mappedByOthers * MiB, 0},
                                own * MiB, now);
    return working / MiB;
  }

  NeighbourCache estimate;
  Time now;
};

TEST_F(NeighbourCacheTest, FollowsAWorkingSetUpAndDown) {
  EXPECT_EQ(settle(0, 40, 40), 40);
  EXPECT_EQ(settle(200, 90, 90), 90);
  EXPECT_EQ(settle(200, 10, 10), 10);
}

TEST_F(NeighbourCacheTest, IgnoresWhatWasReadOnceOrIsMapped) {
  EXPECT_EQ(settle(0, 40, 40, 40), 0);
  EXPECT_EQ(settle(100, 500, 0), 0);
}

TEST_F(NeighbourCacheTest, DoesNotTakeOwnActivePagesForStaleOnesInUse) {
  EXPECT_EQ(settle(0, 500, 0), 0);
  EXPECT_EQ(settle(200, 300, 150), 0);
  EXPECT_EQ(settle(200, 340, 190), 40);
}

TEST_F(NeighbourCacheTest, GivesUpOnASilentSetAndThenBelievesItForLonger) {
  EXPECT_EQ(settle(0, 40, 40), 40);
  now += std::chrono::seconds(31);
  EXPECT_EQ(settle(200, 40, 40), 0);
  EXPECT_EQ(settle(240, 0, 0), 0);
  EXPECT_EQ(settle(200, 40, 40), 40);
  now += std::chrono::seconds(31);
  EXPECT_EQ(settle(200, 40, 40), 40);
}

} // namespace
} // namespace pagehint
