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

bool isOfSlurmJob(const std::string &cgroup) {
  return cgroup.find("/job_") != std::string::npos ||
         cgroup.find("slurmstepd.scope/") != std::string::npos;
}

} // namespace

Budget StockBudget::measure(const PeerGroup &peerGroup) {
  const std::vector<Level> all = levels();
  const std::string status = read_("/proc/thread-self/status").value_or("");
  // Every peer that maps shared memory would count it as its own. As nobody's, it counts once.
  const size_t ownShared = peerGroup.peers.empty() ? sum(status, {"RssShmem"}) * KiB : 0;
  const size_t ownOrdinary = sum(status, {"RssAnon"}) * KiB + ownShared;
  const size_t ownMapped = sum(status, {"RssFile"}) * KiB;

  Budget tightest{.limitBytes = SIZE_MAX, .capacityBytes = SIZE_MAX, .ordinaryBytes = ownOrdinary};
  size_t detected = SIZE_MAX;
  for (const Level &level : all) {
    if (const Budget budget = budgetUnder(level, ownOrdinary, ownMapped, peerGroup);
        budget.capacityBytes < tightest.capacityBytes)
      tightest = budget;
    detected = std::min(detected, level.limitBytes);
  }
  if (const size_t ceiling = ceiling_ ? ceiling_->bytes(detected) : 0;
      ceiling_ && capacityUnder(ceiling) < tightest.capacityBytes)
    tightest = {ceiling, "variable", false, capacityUnder(ceiling), ownOrdinary};
  tightest.dirtyBytes = dirtyThreshold(all);
  tightest.swapBytes = sum(status, {"VmSwap"}) * KiB + freeSwap(all);
  return tightest;
}

Budget StockBudget::budgetUnder(const Level &level, size_t ownOrdinary, size_t ownMapped,
                                const PeerGroup &peerGroup) {
  Budget budget{level.limitBytes, level.source, level.isEnforced, 0, ownOrdinary};
  std::vector<Peer> peers;
  size_t peersUntouched = 0;
  size_t peersTouched = 0;
  size_t peersMapped = 0;
  size_t peersCached = 0;
  size_t peersResident = 0;
  for (const Peer &peer : peerGroup.peers) {
    if (!peer.isIn(level.name))
      continue;
    peers.push_back(peer);
    budget.pagingPeers += peer.record.isPaging != 0 ? 1 : 0;
    peersUntouched += peer.ordinaryBytes() - peer.touchedBytes;
    peersTouched += peer.touchedBytes;
    peersMapped += std::min(peer.mappedBytes, peer.heldBytes());
    peersCached += peer.heldBytes();
    peersResident += std::min<size_t>(peer.record.residentBytes, peer.heldBytes());
  }
  budget.peers = peers.size();

  // The counts are not read at the same instant, so only a rise that lasts is believed.
  const size_t mappedNow = saturatingSub(level.mappedFileBytes, ownMapped + peersMapped);
  size_t &mappedBefore = lastMappedByOthers_.try_emplace(level.name, mappedNow).first->second;
  const size_t mapped = std::min(mappedNow, std::exchange(mappedBefore, mappedNow));
  // Parents and children each count the pages that they share, as Slurm does. The kernel does not.
  const size_t ofOthers = saturatingSub(level.unreclaimableBytes, ownOrdinary);
  if (level.isEnforced)
    peersTouched = std::min(peersTouched, ofOthers);
  const size_t forAll = saturatingSub(capacityUnder(level.limitBytes),
                                      saturatingSub(ofOthers, peersTouched) + mapped);
  budget.cache = {saturatingSub(level.activeFileBytes + level.inactiveFileBytes, peersCached),
                  level.activeFileBytes, mappedNow, ownMapped};

  budget.undividedBytes = saturatingSub(forAll, std::min(peersTouched, ofOthers));
  const PeerShare share = fairShare(saturatingSub(forAll, peersTouched + peersUntouched),
                                    std::max(ownOrdinary, peerGroup.ownOrdinaryBytes), peers);
  budget.capacityBytes = share.bytes;
  if (peerGroup.expected > 1) {
    // MPI's own threads are never at rest, so a rank can move nothing to make room later.
    budget.capacityBytes = std::min(share.bytes, forAll / peerGroup.expected);
    budget.keptFreeBytes =
        std::max(budget.capacityBytes / 8, std::min(24 * MiB, budget.capacityBytes / 2));
  } else if (!peers.empty()) {
    // Those that fit never give anything up, and the next to come needs room to page through.
    budget.keptFreeBytes = tuning.overcommitMargin.of(forAll);
  }
  budget.idleBytes = peersCached - peersResident;
  if (!level.isEnforced)
    budget.owedBytes = saturatingSub(share.owedBytes, share.bytes - budget.capacityBytes);
  return budget;
}

/// cgroup v2 applies the machine's ratio to each group's own memory, and v1 does not.
size_t StockBudget::dirtyThreshold(const std::vector<Level> &all) {
  if (!dirtyPercent_)
    dirtyPercent_ =
        leadingNumber(read_("/proc/sys/vm/dirty_background_ratio").value_or("")).value_or(0);
  size_t bytes = SIZE_MAX;
  // With no ratio, the threshold is a number of bytes that an administrator has chosen.
  for (const Level &level : all)
    if (*dirtyPercent_ > 0 && (level.name.empty() || std::string_view(level.source) == "cgroup-v2"))
      bytes = std::min(bytes, saturatingSub(level.limitBytes, level.unreclaimableBytes) / 100 *
                                  *dirtyPercent_);
  return bytes;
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
                     saturatingSub(sum(machine, {"Mapped"}), sum(machine, {"Shmem"})) * KiB,
                     sum(machine, {"Active(file)"}) * KiB, sum(machine, {"Inactive(file)"}) * KiB,
                     sum(machine, {"SwapFree"}) * KiB});
  }
  if (cgroup_)
    for (const std::string &folder : cgroup_->foldersUpwards())
      if (std::optional<Level> level = cgroupLevel(*cgroup_, folder, machineBytes))
        found.push_back(std::move(*level));
  if (job_ && std::ranges::none_of(found, isOfSlurmJob, &Level::name))
    found.push_back(
        {.name = job_->name, .source = "slurm", .limitBytes = job_->bytes, .isEnforced = false});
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

  const auto field = [&](const char *inV2, const char *inV1 = nullptr) {
    return fieldValue(usage,
                      cgroup.isV2 ? inV2 : std::string("total_") + (inV1 != nullptr ? inV1 : inV2))
        .value_or(0);
  };
  // Locked memory counts as anonymous too, and shared memory as mapped. A page is on only one of
  // the kernel's lists, but joins it late.
  const size_t listed = field("active_anon") + field("inactive_anon") + field("unevictable");
  // Each thread takes some 28 KiB of the kernel's. Only v2 lists that.
  const size_t kernel = field("kernel_stack") + field("pagetables") + field("slab_unreclaimable");
  return Level{folder,
               cgroup.isV2 ? "cgroup-v2" : "cgroup-v1",
               limit,
               std::max(field("anon", "rss") + field("shmem"), listed) + kernel,
               saturatingSub(field("file_mapped", "mapped_file"), field("shmem")),
               field("active_file"),
               field("inactive_file")};
}

} // namespace pagehint
