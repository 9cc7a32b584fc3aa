#pragma once

#include "model/operation.h"

#include <span>

namespace pagehint {

struct Completion {
  Operation operation;
  Duration took;
};

/// Where pages live: the kernel's page cache, or the simulator's. It performs the engine's
/// operations in the background, and decides nothing about what is resident.
class Store {
public:
  virtual ~Store() = default;

  virtual void submit(std::vector<Operation> operations, Time now) = 0;
  virtual std::vector<Completion> takeCompleted(Time now) = 0;

  /// Adds to a count for each block that `pages` touches, which lie in one region. Returns false if
  /// the program has unmapped them meanwhile.
  virtual bool addResidentBytes(AddressRange pages, std::span<size_t> bytesByBlock) = 0;
};

} // namespace pagehint
