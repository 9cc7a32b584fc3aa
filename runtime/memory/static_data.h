#pragma once

#include "memory/address_space.h"

namespace pagehint {

/// The static data of the program and its libraries, which is paged as an early allocation is.
class StaticData {
public:
  explicit StaticData(AddressSpace &space) : space_(space) {}

  /// Takes the segments that are now loaded.
  void update(const std::vector<AddressRange> &segments);

private:
  AddressSpace &space_;
  std::vector<AddressRange> segments_;
};

} // namespace pagehint
