#include "budget/stock_budget.h"

#include "support/text.h"

#include <utility>

namespace pagehint {
namespace {

size_t sum(std::string_view lines, std::initializer_list<std::string_view> keys) {
  size_t total = 0;
  for (const std::string_view key : keys)
    total += fieldValue(lines, key).value_or(0);
  return total;
}

} // namespace

Budget StockBudget::measure() {
  const std::vector<Level> all = levels();
  const std::string status = read_("/proc/thread-self/status").value_or("");
  const size_t ownOrdinary = sum(status, {"RssAnon", "RssShmem"}) * KiB;
  const size_t ownMapped = sum(status, {"RssFile"}) * KiB;

  Budget tightest{.limitBytes = SIZE_MAX, .capacityBytes = SIZE_MAX, .ordinaryBytes = ownOrdinary};
  size_t detected = SIZE_MAX;
  const auto consider = [&](size_t limit, size_t taken, const char *source, bool kernelEnforces,
                            PageCache cache) {
    const size_t capacity = saturatingSub(capacityUnder(limit), taken);
    if (capacity < tightest.capacityBytes)
      tightest = {limit, source, kernelEnforces, capacity, ownOrdinary, cache};
  };

  for (const Level &level : all) {
    // The two counts are not read at the same instant, so only a rise that lasts is believed.
    const size_t mappedNow = saturatingSub(level.mappedFileBytes, ownMapped);
    size_t &mappedBefore = lastMappedByOthers_.try_emplace(level.name, mappedNow).first->second;
    const size_t mapped = std::min(mappedNow, std::exchange(mappedBefore, mappedNow));
    consider(level.limitBytes, saturatingSub(level.unreclaimableBytes, ownOrdinary) + mapped,
             level.source, true,
             {level.activeFileBytes + level.inactiveFileBytes, level.activeFileBytes, mappedNow,
              ownMapped});
    detected = std::min(detected, level.limitBytes);
  }
  if (ceiling_)
    consider(ceiling_->bytes(detected), 0, "variable", false, {});
  tightest.swapBytes = sum(status, {"VmSwap"}) * KiB + freeSwap(all);
  return tightest;
}

size_t StockBudget::freeSwap(const std::vector<Level> &all) {
  if (all.empty() || all.front().freeSwapBytes == 0 || !cgroup_)
    return all.empty() ? 0 : all.front().freeSwapBytes;
  size_t free = all.front().freeSwapBytes;
  for (const std::string &folder : cgroup_->foldersUpwards()) {
    const auto number = [&](const char *file, size_t otherwise) {
      return leadingNumber(read_(folder + file).value_or("")).value_or(otherwise);
    };
    // v1 limits memory and swap together, and with no swappiness it kills rather than swaps.
    free = std::min(
        {free,
         saturatingSub(number("/memory.swap.max", SIZE_MAX), number("/memory.swap.current", 0)),
         saturatingSub(number("/memory.memsw.limit_in_bytes", SIZE_MAX),
                       std::min(number("/memory.limit_in_bytes", 0), all.front().limitBytes))});
    if (folder == cgroup_->folder && number("/memory.swappiness", 1) == 0)
      return 0;
  }
  return free;
}

size_t StockBudget::detectedLimit() {
  size_t detected = SIZE_MAX;
  for (const Level &level : levels())
    detected = std::min(detected, level.limitBytes);
  return detected;
}

std::vector<StockBudget::Level> StockBudget::levels() {
  std::vector<Level> found;
  const std::string machine = read_("/proc/meminfo").value_or("");
  size_t machineBytes = SIZE_MAX / 2;
  if (const std::optional<uint64_t> available = fieldValue(machine, "MemAvailable")) {
    machineBytes = sum(machine, {"MemTotal"}) * KiB;
    found.push_back({"", "machine", machineBytes, saturatingSub(machineBytes, *available * KiB),
                     sum(machine, {"Mapped"}) * KiB, sum(machine, {"Active(file)"}) * KiB,
                     sum(machine, {"Inactive(file)"}) * KiB, sum(machine, {"SwapFree"}) * KiB});
  }
  if (!cgroup_)
    return found;
  for (const std::string &folder : cgroup_->foldersUpwards())
    if (std::optional<Level> level = cgroupLevel(*cgroup_, folder, machineBytes))
      found.push_back(std::move(*level));
  return found;
}

std::optional<StockBudget::Level>
StockBudget::cgroupLevel(const Cgroup &cgroup, const std::string &folder, size_t machineBytes) {
  const auto limitIn = [&](const char *file) {
    return leadingNumber(read_(folder + file).value_or("")).value_or(SIZE_MAX);
  };
  size_t limit = cgroup.isV2 ? std::min(limitIn("/memory.max"), limitIn("/memory.high"))
                             : limitIn("/memory.limit_in_bytes");
  // A container hides its ancestors, but v1 reports the tightest of their limits.
  const bool mayInherit = !cgroup.isV2 && folder == cgroup.folder;
  if (limit >= machineBytes && !mayInherit)
    return std::nullopt;
  const std::string usage = read_(folder + "/memory.stat").value_or("");
  limit = std::min(limit, fieldValue(usage, "hierarchical_memory_limit").value_or(SIZE_MAX));
  if (limit >= machineBytes)
    return std::nullopt;

  if (cgroup.isV2)
    return Level{folder,
                 "cgroup-v2",
                 limit,
                 sum(usage, {"anon", "shmem", "unevictable"}),
                 sum(usage, {"file_mapped"}),
                 sum(usage, {"active_file"}),
                 sum(usage, {"inactive_file"})};
  return Level{folder,
               "cgroup-v1",
               limit,
               sum(usage, {"total_rss", "total_shmem", "total_unevictable"}),
               sum(usage, {"total_mapped_file"}),
               sum(usage, {"total_active_file"}),
               sum(usage, {"total_inactive_file"})};
}

} // namespace pagehint
