#include "os/mincore_residency.h"

#include "os/virtual_memory.h"

#include <sys/mman.h>

namespace pagehint::os {

bool MincoreResidency::read(AddressRange range, PageBitmap &resident) {
  flags_.resize(range.size() / pageBytes());
  if (mincore(pointerTo(range.begin), range.size(), flags_.data()) != 0)
    return false;
  resident.assign(flags_.size(), [&](size_t page) { return (flags_[page] & 1) != 0; });
  return true;
}

} // namespace pagehint::os
