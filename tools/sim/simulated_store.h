#pragma once

#include "model/store.h"
#include "sim/page_cache.h"
#include "support/range_map.h"
#include "support/region.h"

namespace pagehint::sim {

/// Performs the engine's operations and the program's accesses on a simulated page cache.
class SimulatedStore final : public Store {
public:
  SimulatedStore(const Machine &machine, BlockSize blockSize, size_t limitBytes,
                 size_t capacityBytes)
      : blockSize_(blockSize), cache_(machine, blockSize, limitBytes, capacityBytes) {}

  void addRegion(AddressRange range, Backing backing);
  void removeRegion(AddressRange range);
  void markStored(AddressRange range);

  /// The program loads or stores. Returns when its page faults are over.
  Time access(AddressRange range, bool write, Time now);

  void submit(std::vector<Operation> operations, Time now) override;
  std::vector<Completion> takeCompleted(Time now) override;
  bool addResidentBytes(AddressRange pages, std::span<size_t> bytesByBlock) override;

  /// Time::max() if nothing is in flight.
  Time nextCompletion() const { return inFlight_.empty() ? Time::max() : inFlight_.begin()->first; }
  const PageCache &cache() const { return cache_; }

private:
  struct Mapping {
    Backing backing;
    std::optional<Time> lastPageFetch; ///< Set while faults read only their own page.
  };

  struct InFlight {
    Operation operation;
    Time started;
  };

  template <typename Visit>
  void forEachPart(AddressRange range, Visit visit);
  Time start(const Operation &operation, Time now);

  BlockSize blockSize_;
  PageCache cache_;
  RangeMap<Mapping> mappings_;
  std::multimap<Time, InFlight> inFlight_; ///< By the time of their completion.
};

} // namespace pagehint::sim
