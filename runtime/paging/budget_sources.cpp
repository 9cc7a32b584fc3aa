#include "paging/budget_sources.h"

#include "budget/kernel_budget.h"
#include "budget/stock_budget.h"
#include "os/kernel_device.h"
#include "os/virtual_memory.h"

namespace pagehint {
namespace {

std::optional<os::SharedArea> mapStatus(Backend backend) {
  if (backend == Backend::Stock)
    return std::nullopt;
  return os::SharedArea::ofStatus(os::openKernelDevice().number());
}

/// The kernel takes peers for neighbours, who keep what they have, and knows nothing of a job. Then
/// only the administrator's ceiling is of use.
bool kernelSuffices(const Party &party, const Options &options) {
  return party.peers.empty() && party.expected <= 1 && !options.launch.jobLimit;
}

class PagingBudget final : public BudgetSource {
public:
  PagingBudget(const Options &options, Membership &membership)
      : options_(options), membership_(membership),
        stock_(os::readFile, options.memoryLimit, options.launch.jobLimit),
        page_(mapStatus(options.backend)) {
    if (page_ && options.memoryLimit)
      ceiling_ = options.memoryLimit->bytes(stock_.detectedLimit());
  }

  const char *name() const override { return page_ ? "kernel" : "proc"; }

  Budget measure() override {
    // Ranks that have not asked for their part by then can do without.
    constexpr Duration TimeToArrive = std::chrono::seconds(1);
    const Party party =
        membership_.party(Clock::now() - made_ < TimeToArrive ? options_.expectedProcesses() : 1);
    if (!page_)
      return stock_.measure(party);
    const Budget kernel = budgetFrom(page_->status(), os::pageBytes(), ceiling_);
    if (kernelSuffices(party, options_))
      return kernel;
    const Budget stock = stock_.measure(party);
    return !kernel.kernelEnforces && kernel.capacityBytes < stock.capacityBytes ? kernel : stock;
  }

private:
  const Options options_;
  const Time made_ = Clock::now();
  Membership &membership_;
  StockBudget stock_;
  std::optional<os::SharedArea> page_;
  std::optional<size_t> ceiling_;
};

/// The stock budget, within what the administrator has told the kernel. It keeps no mapping, so a
/// program that fits costs the kernel nothing, and a child can go on using it.
class PlacementBudget final : public BudgetSource {
public:
  explicit PlacementBudget(const Options &options)
      : options_(options), stock_(os::readFile, options.memoryLimit, options.launch.jobLimit) {}

  const char *name() const override { return "proc"; }

  Budget measure() override {
    const Party party = Membership::of(options_).party(options_.expectedProcesses());
    const Budget stock = stock_.measure(party);
    const std::optional<os::SharedArea> page = mapStatus(options_.backend);
    if (!page)
      return stock;
    Budget kernel = budgetFrom(page->status(), os::pageBytes(), std::nullopt);
    kernel.ordinaryBytes = stock.ordinaryBytes;
    kernel.swapBytes = stock.swapBytes;
    const bool counts = kernelSuffices(party, options_) || !kernel.kernelEnforces;
    return counts && kernel.capacityBytes < stock.capacityBytes ? kernel : stock;
  }

private:
  const Options &options_;
  StockBudget stock_;
};

} // namespace

std::unique_ptr<BudgetSource> makePagingBudget(const Options &options, Membership &membership) {
  return std::make_unique<PagingBudget>(options, membership);
}

std::unique_ptr<BudgetSource> makePlacementBudget(const Options &options) {
  return std::make_unique<PlacementBudget>(options);
}

} // namespace pagehint
