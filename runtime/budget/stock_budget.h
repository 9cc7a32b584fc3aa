#pragma once

#include "budget/budget.h"
#include "budget/cgroup.h"
#include "budget/peer_group.h"
#include "support/byte_size.h"

#include <map>
#include <vector>

namespace pagehint {

/// The budget on a stock kernel: the tightest of the cgroup limits up the hierarchy, the machine's
/// available memory, the job's memory and the user's own ceiling. All but the last are shared.
class StockBudget {
public:
  StockBudget(FileReader read, std::optional<MemoryLimit> ceiling,
              std::optional<JobLimit> job = std::nullopt)
      : read_(std::move(read)), ceiling_(ceiling), job_(std::move(job)),
        cgroup_(Cgroup::find(read_)) {}

  Budget measure(const PeerGroup &peerGroup = {});

  /// The smallest limit but for the ceiling, which is what a percentage is taken of.
  size_t detectedLimit();

private:
  /// One limit, and the use of it by all the processes under it.
  struct Level {
    std::string name;
    const char *source;
    size_t limitBytes;
    size_t unreclaimableBytes;
    size_t mappedFileBytes;
    size_t activeFileBytes;
    size_t inactiveFileBytes;
    size_t freeSwapBytes = 0; ///< Only of the machine.
    bool isEnforced = true;
  };

  std::vector<Level> levels();
  Budget budgetUnder(const Level &level, size_t ownOrdinary, size_t ownMapped,
                     const PeerGroup &peerGroup);
  size_t dirtyThreshold(const std::vector<Level> &all);
  size_t freeSwap(const std::vector<Level> &all);
  std::optional<Level> cgroupLevel(const Cgroup &cgroup, const std::string &folder,
                                   size_t machineBytes);

  FileReader read_;
  std::optional<MemoryLimit> ceiling_;
  std::optional<JobLimit> job_;
  std::optional<Cgroup> cgroup_;
  std::optional<size_t> dirtyPercent_;
  std::map<std::string, size_t> lastMappedByOthers_;
};

} // namespace pagehint
