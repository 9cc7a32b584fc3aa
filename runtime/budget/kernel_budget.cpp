#include "budget/kernel_budget.h"

#include <array>

namespace pagehint {

Budget budgetFrom(const pagehint_status &status, size_t pageBytes, std::optional<size_t> ceiling) {
  constexpr std::array BoundNames{"machine", "cgroup-v1", "cgroup-v2", "max-rss"};
  const size_t ordinary = status.anon * pageBytes;
  const bool isEnforced = status.bound != PAGEHINT_BOUND_MAX_RSS;
  // Under an enforced limit, the kernel has counted everything and left min_free.
  const size_t capacity =
      isEnforced ? status.limit * pageBytes : capacityUnder(status.limit * pageBytes);
  if (ceiling && capacityUnder(*ceiling) < capacity)
    return {*ceiling, "variable", false, capacityUnder(*ceiling), ordinary};

  const size_t ownMapped = saturatingSub(status.in_use, status.anon);
  return {.limitBytes = status.ceiling * pageBytes,
          .limitSource = status.bound < BoundNames.size() ? BoundNames.at(status.bound) : "machine",
          .kernelEnforces = isEnforced,
          .capacityBytes = capacity,
          .ordinaryBytes = ordinary,
          .cache = {.totalBytes = status.cache * pageBytes,
                    .activeBytes = status.active * pageBytes,
                    .mappedByOthers = saturatingSub(status.mapped, ownMapped) * pageBytes,
                    .mappedByThis = ownMapped * pageBytes},
          .excludesRecords = isEnforced};
}

} // namespace pagehint
