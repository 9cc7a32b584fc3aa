#pragma once

#include "model/operation.h"

#include <span>

namespace pagehint {

struct Completion {
  Operation operation;
  Duration took;
};

/// Where pages live: the kernel's page cache, or the simulator's. It performs the engine's
/// operations in the background, and decides nothing: neither what is resident, nor how much a
/// fault reads. This is all that the engine's sources know of it.
class Store {
public:
  virtual ~Store() = default;

  /// Prepares the model's regions that are new, and lets go of those that were removed.
  virtual void updateRegions() = 0;
  /// Makes faults in each region read as much as its granularity says.
  virtual void followGranularities() = 0;

  virtual void submit(std::vector<Operation> operations, Time now) = 0;
  virtual std::vector<Completion> takeCompleted(Time now) = 0;

  /// Adds to a count for each block that `pages` touches, which lie in one region. Returns false if
  /// the program has unmapped them meanwhile.
  virtual bool addResidentBytes(AddressRange pages, std::span<size_t> bytesByBlock) = 0;
  /// Whether some of the range has been stored to and not yet written. True if that is not known.
  virtual bool isModified(AddressRange range) const = 0;
  /// Makes the next use of the range fault, without a read. Returns false where it cannot.
  virtual bool unmapPages(AddressRange range) = 0;
};

} // namespace pagehint
