#pragma once

#include "os/files.h"

namespace pagehint::os {

/// Small pages leave a page table behind, and while it is there the kernel maps even a huge folio
/// page by page. Linux 6.14 and later free an empty one on MADV_DONTNEED.
class PageTables {
public:
  /// Frees the table of one huge page's range, if the kernel confirms that the range is a shared
  /// mapping of that file. Anywhere else the advice would destroy data.
  void free(AddressRange range, const FileIdentity &file);

private:
  std::optional<Descriptor> maps_;
};

/// Held around a call that unmaps or replaces memory, so that it cannot come between that
/// confirmation and the advice. It takes no lock, and is safe in a signal handler.
class Remapping {
public:
  Remapping();
  Remapping(const Remapping &) = delete;
  Remapping &operator=(const Remapping &) = delete;
  ~Remapping();
};

} // namespace pagehint::os
