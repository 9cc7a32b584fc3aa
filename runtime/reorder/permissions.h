// A handler of faults may look at the arrays, or leave by longjmp. So in a program that has one,
// nothing that could fault is put off, or made while nests wait. Such a handler then sees what it
// would in a plain build.
#pragma once

#include "support/range_map.h"

namespace pagehint {

/// The addresses that can be read, and written, without a fault.
class Permissions {
public:
  void add(AddressRange range, bool isWritable) {
    readable_.join(range, true);
    if (isWritable)
      writable_.join(range, true);
  }

  bool allow(AddressRange range, bool writes) const {
    const auto *run = (writes ? writable_ : readable_).find(range);
    return range.empty() || (run != nullptr && run->range.contains(range));
  }

private:
  RangeMap<bool> readable_;
  RangeMap<bool> writable_;
};

} // namespace pagehint
