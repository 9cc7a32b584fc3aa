#pragma once

#include "support/units.h"

namespace pagehint {

/// How much memory the process may use at one moment.
struct Budget {
  size_t limitBytes = 0;
  const char *limitSource = "none";
  /// The kernel reclaims file pages at this limit, whatever the runtime does.
  bool kernelEnforces = true;
  /// The limit, less a reserve and what other processes use.
  size_t capacityBytes = 0;
  /// The part of the capacity that the process's ordinary memory now takes.
  size_t ordinaryBytes = 0;

  /// What is left for file pages, given that ordinary allocations of `allocatedBytes` may all be
  /// touched at any moment.
  size_t pagingBytes(size_t allocatedBytes) const {
    // The kernel charges its own structures for each cached page to the same limit.
    return saturatingSub(capacityBytes, std::max(ordinaryBytes, allocatedBytes)) / 16 * 15;
  }
};

/// A source of the budget.
class BudgetSource {
public:
  virtual ~BudgetSource() = default;
  virtual Budget measure() = 0;
};

} // namespace pagehint
