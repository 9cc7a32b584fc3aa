#pragma once

#include "model/region_table.h"
#include "os/file_window.h"
#include "store/fault_advice.h"

namespace pagehint {

/// The runtime's own mapping of a region's file. Only a fault reads a huge folio, and one in the
/// program's mapping would look like the program's use of the block. So predicted fetches fault
/// here.
class SecondMapping {
public:
  /// Null without a descriptor, or if the addresses might be missed under `ulimit -v`.
  static std::shared_ptr<const SecondMapping> make(const RegionTable::Entry &region,
                                                   BlockSize blockSize) {
    if (region.value.handles.descriptor < 0 || os::hasAddressLimit())
      return nullptr;
    auto mapping = std::make_shared<SecondMapping>(region);
    const os::FileWindow &window = mapping->window_;
    if (!window || !os::advise(window.range(), MADV_DONTFORK) || !window.makeReadable())
      return nullptr;
    mapping->readsHugePages_ =
        adviseFaults(window.range(), region.value, Granularity::ExactBlock, blockSize);
    return mapping;
  }

  explicit SecondMapping(const RegionTable::Entry &region)
      : start_(os::wholePages(region.range).begin),
        window_(region.value.handles.descriptor, start_ - region.value.origin,
                os::wholePages(region.range).size()) {}

  /// The addresses here of some of the region's.
  AddressRange translate(AddressRange part) const {
    return part.movedBy(window_.range().begin - start_);
  }
  bool readsHugePages() const { return readsHugePages_; }

private:
  uintptr_t start_;
  os::FileWindow window_;
  bool readsHugePages_ = false;
};

} // namespace pagehint
