#include "limits/budget_sources.h"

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
bool kernelSuffices(const PeerGroup &peerGroup, const Options &options) {
  return peerGroup.peers.empty() && peerGroup.expected <= 1 && !options.launch.jobLimit;
}

class PagingSource final : public BudgetSource {
public:
  PagingSource(const Options &options, PeerRegistration &registration)
      : options_(options), registration_(registration),
        stock_(os::readFile, options.memoryLimit, options.launch.jobLimit),
        page_(mapStatus(options.backend)) {
    if (page_ && options.memoryLimit)
      ceiling_ = options.memoryLimit->bytes(stock_.detectedLimit());
  }

  const char *name() const override { return page_ ? "kernel" : "proc"; }

  Budget measure() override {
    // Ranks that have not asked for their part by then can do without.
    constexpr Duration TimeToArrive = std::chrono::seconds(1);
    const PeerGroup peerGroup = registration_.peerGroup(
        Clock::now() - made_ < TimeToArrive ? options_.expectedProcesses() : 1);
    if (!page_)
      return stock_.measure(peerGroup);
    const Budget kernel = budgetFrom(page_->status(), os::pageBytes(), ceiling_);
    if (kernelSuffices(peerGroup, options_))
      return kernel;
    const Budget stock = stock_.measure(peerGroup);
    return !kernel.kernelEnforces && kernel.capacityBytes < stock.capacityBytes ? kernel : stock;
  }

private:
  const Options options_;
  const Time made_ = Clock::now();
  PeerRegistration &registration_;
  StockBudget stock_;
  std::optional<os::SharedArea> page_;
  std::optional<size_t> ceiling_;
};

/// The stock budget, within what the administrator has told the kernel. It keeps no mapping, so a
/// program that fits costs the kernel nothing, and a child can go on using it.
class PlacementSource final : public BudgetSource {
public:
  explicit PlacementSource(const Options &options)
      : options_(options), stock_(os::readFile, options.memoryLimit, options.launch.jobLimit) {}

  const char *name() const override { return "proc"; }

  Budget measure() override {
    const PeerGroup peerGroup =
        PeerRegistration::of(options_).peerGroup(options_.expectedProcesses());
    const Budget stock = stock_.measure(peerGroup);
    const std::optional<os::SharedArea> page = mapStatus(options_.backend);
    if (!page)
      return stock;
    Budget kernel = budgetFrom(page->status(), os::pageBytes(), std::nullopt);
    kernel.ordinaryBytes = stock.ordinaryBytes;
    kernel.swapBytes = stock.swapBytes;
    const bool counts = kernelSuffices(peerGroup, options_) || !kernel.kernelEnforces;
    return counts && kernel.capacityBytes < stock.capacityBytes ? kernel : stock;
  }

private:
  const Options &options_;
  StockBudget stock_;
};

} // namespace

std::unique_ptr<BudgetSource> makePagingBudget(const Options &options,
                                               PeerRegistration &registration) {
  return std::make_unique<PagingSource>(options, registration);
}

std::unique_ptr<BudgetSource> makePlacementBudget(const Options &options) {
  return std::make_unique<PlacementSource>(options);
}

} // namespace pagehint
