#pragma once

#include "model/model.h"
#include "model/operation.h"

namespace pagehint {

/// Starts operations for the engine's other parts, and bounds the number in flight.
class Dispatcher {
public:
  explicit Dispatcher(Model &model) : model_(model) {}

  bool canFetch() const { return fetches_ < tuning.mostFetches; }
  bool canFetchPages() const { return canFetch() || hasOpenBatch(); }
  bool canWrite() const { return writes_ < tuning.mostWrites; }
  bool isWriting() const { return writes_ > 0; }

  /// The block must be idle. The caller may fill in the result, until the next call.
  Operation &start(Operation::Kind kind, Block block);
  /// Joins the last operation if it can.
  void fetchPages(AddressRange pages, bool forWriting, bool isPredicted);
  void discard(AddressRange pages);

  std::vector<Operation> takeStarted() { return std::exchange(started_, {}); }
  /// Returns true if the operation has evicted its block, whose entry must then go.
  bool complete(const Operation &operation, Duration took);

private:
  bool hasOpenBatch() const;
  void countPageFetch(AddressRange pages, int change);

  Model &model_;
  std::vector<Operation> started_;
  size_t fetches_ = 0;
  size_t writes_ = 0; ///< Evictions, write-backs and discards.
};

} // namespace pagehint
