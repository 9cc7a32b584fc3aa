#pragma once

#include "memory/address_space.h"
#include "os/modules.h"

namespace pagehint {

/// The static data of the program and its libraries, which is paged as an early allocation is.
class StaticData {
public:
  explicit StaticData(AddressSpace &space) : space_(space) {}

  /// Takes a list of what is loaded, unless another thread has brought a later one.
  void update(const os::LoadedData &loaded);

private:
  AddressSpace &space_;
  os::LoadedData loaded_;
};

} // namespace pagehint
