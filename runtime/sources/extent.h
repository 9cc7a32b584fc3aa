#pragma once

#include "support/blocks.h"

namespace pagehint {

/// A hint's range and direction, cut to the addresses that can exist.
struct Extent {
  AddressRange addresses;
  bool descending = false;

  /// The one of `blocks` that this direction comes to first.
  Block firstOf(BlockRange blocks) const { return descending ? blocks.end - 1 : blocks.begin; }

  static Extent of(const void *pointer, ptrdiff_t length) {
    const uintptr_t address = addressOf(pointer);
    if (address > AddressLimit)
      return {};
    if (length < 0)
      return {{saturatingSub(address, magnitude(length)), address}, true};
    return {{address, std::min(address + magnitude(length), AddressLimit)}, false};
  }
};

} // namespace pagehint
