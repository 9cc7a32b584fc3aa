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
  /// The parts that are anonymous memory, in swap or not. In a private mapping of a file, they are
  /// what has been written. Null if that is not known.
  std::optional<Runs> anonymousRuns(AddressRange range) { return runsOf(range, true); }

private:
  std::optional<Runs> runsOf(AddressRange range, bool areAnonymous);
  bool scan(AddressRange range, bool areAnonymous, Runs &runs) const;
  template <typename Visit>
  bool forEachEntry(AddressRange range, Visit visit) const;

  Descriptor file_;
  bool canScan_;
};

} // namespace pagehint::os
