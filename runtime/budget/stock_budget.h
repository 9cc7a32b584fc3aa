#pragma once

#include "budget/budget.h"
#include "budget/cgroup.h"
#include "support/byte_size.h"

#include <map>
#include <vector>

namespace pagehint {

/// The budget on a stock kernel: the tightest of the cgroup limits up the hierarchy, the machine's
/// available memory and the user's own ceiling.
class StockBudget final : public BudgetSource {
public:
  StockBudget(FileReader read, std::optional<MemoryLimit> ceiling)
      : read_(std::move(read)), ceiling_(ceiling), cgroup_(Cgroup::find(read_)) {}

  const char *name() const override { return "proc"; }
  Budget measure() override;

  /// The smallest limit that the kernel enforces, which is what a percentage is taken of.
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
  };

  std::vector<Level> levels();
  size_t freeSwap(const std::vector<Level> &all);
  std::optional<Level> cgroupLevel(const Cgroup &cgroup, const std::string &folder,
                                   size_t machineBytes);

  FileReader read_;
  std::optional<MemoryLimit> ceiling_;
  std::optional<Cgroup> cgroup_;
  std::map<std::string, size_t> lastMappedByOthers_;
};

} // namespace pagehint
