#pragma once

#include "os/files.h"

#include <boost/core/noncopyable.hpp>

namespace pagehint::os {

/// Empties page tables with MADV_DONTNEED, where the kernel confirms that the range is a shared
/// mapping of the file. Anywhere else the advice would destroy data.
class PageTables {
public:
  /// Small pages leave a page table behind, and while it is there the kernel maps even a huge folio
  /// page by page. Linux 6.14 and later free that of one huge page's range.
  bool free(AddressRange range, const Region &region) { return drop(range, region, false); }

  /// The pages stay in the cache. Returns whether it was done.
  bool unmapPages(AddressRange range, const Region &region) { return drop(range, region, true); }
  /// The same, unless confirming it would take longer than the interrupts for 512 small pages.
  bool unmapPagesIfCheap(AddressRange range, const Region &region) {
    constexpr size_t MostMappings = 512;
    return drop(range, region, mappingCount_ <= MostMappings);
  }

private:
  bool drop(AddressRange range, const Region &region, bool mayReadAllMappings);
  bool isShared(AddressRange range, const FileIdentity &file, bool mayReadAllMappings);

  std::optional<Descriptor> maps_;
  size_t mappingCount_ = 0; ///< When they were last read, which is needed before Linux 6.11.
};

/// Held around a call that unmaps or replaces memory, so that it cannot come between that
/// confirmation and the advice. It takes no lock, and is safe in a signal handler.
class Remapping : boost::noncopyable {
public:
  Remapping();
  ~Remapping();
};

} // namespace pagehint::os
