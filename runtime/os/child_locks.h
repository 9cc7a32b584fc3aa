#pragma once

#include "os/files.h"

#include <memory>
#include <vector>

namespace pagehint::os {

/// Tells a parent which ranges of a file its descendants may still be mapping.
///
/// They hold record locks on a file in memory, through a mapping of it. Unlike a descriptor, a
/// child cannot close that, and the kernel drops it at the same exec or exit as the child's other
/// mappings.
class ChildLocks {
public:
  /// The locks last while this does, in this process or in any that has inherited it.
  using Holder = std::shared_ptr<void>;

  ChildLocks() = default;
  ChildLocks(ChildLocks &&) = default;
  ChildLocks &operator=(ChildLocks &&) = delete;
  ~ChildLocks();

  /// Null if it fails.
  Holder lock(const std::vector<FileRange> &ranges);
  /// Whether any of the range is locked. True if that is not known.
  bool isLocked(FileRange range) const;

private:
  Descriptor file_;
  FileIdentity identity_;
  /// All that was ever locked, and the part of it whose file the program has since closed.
  FileRange everLocked_;
  FileRange lost_;
};

} // namespace pagehint::os
