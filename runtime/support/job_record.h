#pragma once

#include <array>
#include <cstdint>

namespace pagehint {

/// What a process tells its user's other processes, and `pagehint top`. Programs that were started
/// under different releases meet, so later versions may only give a meaning to `unused`.
struct JobRecord {
  uint32_t version = 1;
  int32_t processId = 0;
  int32_t rank = -1;
  uint32_t isPaging = 0;
  std::array<uint64_t, 12> groups{}; ///< Its job and its cgroups, as groupNamed() numbers them.
  uint64_t limitBytes = 0;
  uint64_t minimumBytes = 0;
  uint64_t ordinaryBytes = 0; ///< Allocated, touched or not.
  // These are of paged data.
  uint64_t dataBytes = 0;
  uint64_t budgetBytes = 0;
  uint64_t residentBytes = 0;
  std::array<char, 32> program{};
  uint64_t processNamespace = 0; ///< Where its id, and the names of its cgroups, have a meaning.
  int64_t reportedAt = 0; ///< When it last told of its paging, in nanoseconds of the steady clock.
  uint64_t inheritedBytes =
      0; ///< The part of `ordinaryBytes` that was resident when it was forked.
  uint64_t stallNanoseconds = 0; ///< How long it has waited for paging.
  // These are 0 unless it is thrashing.
  uint64_t thrashingNanoseconds = 0;
  uint64_t missingBytes = 0;
  std::array<uint64_t, 2> unused{};
};

static_assert(sizeof(JobRecord) == 256);

} // namespace pagehint
