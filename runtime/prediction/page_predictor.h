#pragma once

#include "model/request.h"

#include <map>
#include <vector>

namespace pagehint {

/// Predicts accesses that use little of each block, from the runs of pages that they map.
///
/// A scatter into buckets and a walk down the columns of a matrix both have many cursors, each of
/// which moves slowly upwards. The pages above each are fetched. A first column has no cursors yet,
/// but its runs are evenly spaced.
class PagePredictor {
public:
  /// Takes a run that was not mapped at the last look, and adds to `requests`.
  void add(AddressRange run, size_t budgetBytes, std::vector<Request> &requests);

private:
  struct Cursor {
    size_t length = 0;            ///< How far it has come.
    uintptr_t spentUntil = 0;     ///< The engine knows that the pages below are finished with.
    uintptr_t requestedUntil = 0; ///< Those below have been asked for.
    uint64_t lastRun = 0;
  };

  /// Runs that start at even distances.
  struct Stride {
    uintptr_t first = 0;
    uintptr_t last = 0;
    size_t steps = 0;
    size_t requestedSteps = 0;
  };

  void followStride(AddressRange run, size_t budgetBytes, std::vector<Request> &requests);
  void dropIdleCursors();

  std::map<uintptr_t, Cursor> cursors_; ///< By the end of what each has used.
  Stride stride_;
  uint64_t runs_ = 0;
  uint64_t nextDrop_ = 0;
  int continuity_ = 0; ///< Positive while most runs continue a cursor.
};

} // namespace pagehint
