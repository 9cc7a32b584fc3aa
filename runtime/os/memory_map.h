// What /proc says about the process's own mappings.
#pragma once

#include "support/interval.h"

#include <vector>

namespace pagehint::os {

struct Mapping {
  AddressRange range;
  int protection = 0;
  bool isPrivateAnonymous = false;
};

/// Ascending. Empty without /proc.
std::vector<Mapping> readMappings();

/// Whether the range lies wholly in private, anonymous, readable and writable memory.
bool isPlainMemory(AddressRange range, const std::vector<Mapping> &mappings);

/// Whether memory is locked, or a device may be writing to pages by their physical address.
bool mayHavePinnedMemory();

} // namespace pagehint::os
