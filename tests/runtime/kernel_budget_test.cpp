#include "budget/kernel_budget.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

/// In pages of a mebibyte.
constexpr pagehint_status InCgroup{.bound = PAGEHINT_BOUND_CGROUP_V2,
                                   .ceiling = 640,
                                   .limit = 500,
                                   .in_use = 130,
                                   .anon = 30,
                                   .cache = 300,
                                   .active = 50,
                                   .mapped = 120};

TEST(KernelBudget, TheCapacityIsTheRecommendedLimit) {
  const Budget budget = budgetFrom(InCgroup, MiB, std::nullopt);
  EXPECT_STREQ(budget.limitSource, "cgroup-v2");
  EXPECT_TRUE(budget.kernelEnforces);
  EXPECT_EQ(budget.limitBytes, 640 * MiB);
  EXPECT_EQ(budget.capacityBytes, 500 * MiB);
  EXPECT_EQ(budget.ordinaryBytes, 30 * MiB);
  EXPECT_THAT(budget.cache, testing::FieldsAre(300 * MiB, 50 * MiB, 20 * MiB, 100 * MiB));
}

TEST(KernelBudget, TheUsersCeilingCountsOnlyIfItIsTighter) {
  EXPECT_EQ(budgetFrom(InCgroup, MiB, 600 * MiB).capacityBytes, 500 * MiB);
  const Budget budget = budgetFrom(InCgroup, MiB, 128 * MiB);
  EXPECT_STREQ(budget.limitSource, "variable");
  EXPECT_FALSE(budget.kernelEnforces);
  EXPECT_EQ(budget.capacityBytes, 124 * MiB);
}

TEST(KernelBudget, NothingEnforcesMaxRss) {
  const Budget budget =
      budgetFrom({.bound = PAGEHINT_BOUND_MAX_RSS, .ceiling = 64, .limit = 64}, MiB, std::nullopt);
  EXPECT_STREQ(budget.limitSource, "max-rss");
  EXPECT_EQ(budget.capacityBytes, 61 * MiB);
  EXPECT_FALSE(budget.kernelEnforces);
}

} // namespace
} // namespace pagehint
