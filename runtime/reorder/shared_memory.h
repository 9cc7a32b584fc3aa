// Dependences are found by comparing addresses, which assumes that each byte has one address, and
// that only the program looks at it. Neither holds for a shared mapping: a second mapping, another
// process or a later run may see what is stored there.
//
// So such stores are never put off, and never overtake a nest that waits. Shared memory then goes
// through the states that it would in a plain build. Reads of it may still wait, since the thread
// cannot change it, under any name, before they have been made.
#pragma once

#include "reorder/nest_shape.h"

#include <span>
#include <vector>

namespace pagehint {

/// The addresses at which a store may be seen by other means than a load from the same address.
class SharedRanges {
public:
  /// Addresses that show a part of a file.
  struct View {
    AddressRange range;
    uintptr_t origin = 0; ///< The address that the file's first byte would have.
    /// Null where the kernel's map would give another number for it.
    std::optional<uint64_t> inode;
  };

  SharedRanges() = default;

  /// `mappings` are all that the kernel calls shared. Scratch is among them, but is private where
  /// the runtime's record and the kernel agree on what is mapped. Both lists ascend.
  SharedRanges(std::span<const View> mappings, std::span<const View> scratch);

  bool overlaps(AddressRange range) const;
  bool mayBeWrittenBy(const NestShape &shape) const;
  bool mayBeTouchedBy(const NestShape &shape) const;

private:
  void append(AddressRange range);

  std::vector<AddressRange> ranges_; ///< Ascending and disjoint.
};

} // namespace pagehint
