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

class SharedPageBudget final : public BudgetSource {
public:
  SharedPageBudget(os::SharedArea page, std::optional<size_t> ceiling)
      : page_(std::move(page)), ceiling_(ceiling) {}

  const char *name() const override { return "kernel"; }
  Budget measure() override { return budgetFrom(page_.status(), os::pageBytes(), ceiling_); }

private:
  os::SharedArea page_;
  std::optional<size_t> ceiling_;
};

/// The stock budget, within what the administrator has told the kernel. It keeps no mapping, so a
/// program that fits costs the kernel nothing, and a child can go on using it.
class PlacementBudget final : public BudgetSource {
public:
  explicit PlacementBudget(const Options &options)
      : stock_(os::readFile, options.memoryLimit), backend_(options.backend) {}

  const char *name() const override { return stock_.name(); }

  Budget measure() override {
    const Budget stock = stock_.measure();
    const std::optional<os::SharedArea> page = mapStatus(backend_);
    if (!page)
      return stock;
    Budget kernel = budgetFrom(page->status(), os::pageBytes(), std::nullopt);
    kernel.ordinaryBytes = stock.ordinaryBytes;
    kernel.swapBytes = stock.swapBytes;
    return kernel.capacityBytes < stock.capacityBytes ? kernel : stock;
  }

private:
  StockBudget stock_;
  Backend backend_;
};

} // namespace

std::unique_ptr<BudgetSource> makePagingBudget(const Options &options) {
  auto stock = std::make_unique<StockBudget>(os::readFile, options.memoryLimit);
  std::optional<os::SharedArea> page = mapStatus(options.backend);
  if (!page)
    return stock;
  std::optional<size_t> ceiling;
  if (options.memoryLimit)
    ceiling = options.memoryLimit->bytes(stock->detectedLimit());
  return std::make_unique<SharedPageBudget>(std::move(*page), ceiling);
}

std::unique_ptr<BudgetSource> makePlacementBudget(const Options &options) {
  return std::make_unique<PlacementBudget>(options);
}

} // namespace pagehint
