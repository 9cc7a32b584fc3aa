#pragma once

#include "paging/pager.h"

namespace pagehint {

/// Every region that could be paged. It is only a list until they outgrow the budget, and then
/// starts the pager. Callers take turns.
class Registry {
public:
  explicit Registry(const Options &options) : options_(options) {}

  /// The running pager, for any thread.
  static Pager *pager() { return activePager.load(std::memory_order_acquire); }

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range);

  template <typename Visit>
  void forEachPart(AddressRange range, Visit visit) const {
    regions_.forEach(range, visit);
  }

  template <typename Visit>
  void forEachScratchPart(AddressRange range, Visit visit) const {
    regions_.forEach(range, [&](AddressRange part, const Region &region) {
      if (region.backing == Backing::Scratch)
        visit(part, region);
    });
  }

  size_t scratchBytes() const { return regions_.totalSize() - fileBytes_; }
  size_t fileBytes() const { return fileBytes_; }

  /// Starts the pager if it is now needed, and keeps it informed.
  void reconsider(const Budget &budget, size_t ordinaryBytes);

  /// In a child process, where the parent's helper threads do not exist.
  void abandonPager();

private:
  static inline std::atomic<Pager *> activePager = nullptr;

  const Options &options_;
  RangeMap<Region> regions_;
  size_t fileBytes_ = 0;
  bool startFailed_ = false;
};

std::unique_ptr<BudgetSource> makeBudgetSource(const Options &options);

} // namespace pagehint
