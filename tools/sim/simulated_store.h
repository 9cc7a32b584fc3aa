#pragma once

#include "model/model.h"
#include "model/store.h"
#include "sim/page_cache.h"

#include <set>

namespace pagehint::sim {

/// Performs the engine's operations and the program's accesses on a simulated page cache.
class SimulatedStore final : public Store {
public:
  SimulatedStore(Model &model, const Machine &machine, size_t limitBytes, size_t capacityBytes)
      : model_(model), cache_(machine, model.blockSize, limitBytes, capacityBytes) {}

  /// Comes before the model loses the range.
  void removeRegion(AddressRange range);
  void markStored(AddressRange range);

  /// The program loads or stores. Returns when its page faults are over.
  Time access(AddressRange range, bool write, Time now);

  /// Enters a block in the page tables. Returns false if it was there already.
  bool map(Block block) { return mapped_.insert(block).second; }

  void updateRegions() override;
  /// Each fault looks its granularity up.
  void followGranularities() override { model_.hasNewGranularity = false; }
  void submit(std::vector<Operation> operations, Time now) override;
  std::vector<Completion> takeCompleted(Time now) override;
  bool addResidentBytes(AddressRange pages, std::span<size_t> bytesByBlock) override;
  bool isModified(AddressRange range) const override;
  bool unmapPages(AddressRange range) override;

  /// Time::max() if nothing is in flight.
  Time nextCompletion() const { return inFlight_.empty() ? Time::max() : inFlight_.begin()->first; }
  const PageCache &cache() const { return cache_; }

private:
  struct InFlight {
    Operation operation;
    Time started;
  };

  template <typename Visit>
  void forEachPart(AddressRange range, Visit visit);
  Time start(const Operation &operation, Time now);

  Model &model_;
  const BlockSize blockSize_ = model_.blockSize;
  PageCache cache_;
  std::set<Block> mapped_;
  std::multimap<Time, InFlight> inFlight_; ///< By the time of their completion.
};

} // namespace pagehint::sim
