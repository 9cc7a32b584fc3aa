#pragma once

#include "os/files.h"

namespace pagehint::os {

/// Reads the process's page tables.
class PageMap {
public:
  struct Run {
    AddressRange range;
    bool isHuge = false; ///< Known only from Linux 6.7.
  };
  using Runs = std::vector<Run>;

  /// Without `mayScan` it reads every entry, as it must before Linux 6.7.
  explicit PageMap(bool mayScan = true);

  /// A process that has changed its user may not read its own.
  bool isOpen() const { return static_cast<bool>(file_); }

  /// Whether no page of the range is mapped or in swap. False if that is not known.
  bool isUntouched(AddressRange range) const;

  /// The parts of the range that are mapped, in ascending order.
  Runs mappedRuns(AddressRange range);

private:
  bool scan(AddressRange range, Runs &runs) const;
  template <typename Visit>
  bool forEachEntry(AddressRange range, Visit visit) const;

  Descriptor file_;
  bool canScan_;
};

} // namespace pagehint::os
