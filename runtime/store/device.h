#pragma once

#include "config/options.h"
#include "model/region_table.h"
#include "os/executor.h"
#include "os/kernel_device.h"

namespace pagehint {

struct DeviceAttachment {
  uint32_t handle;
  uintptr_t start;
  os::SharedArea bitmap;
};

/// /dev/pagehint, which takes over the work for the regions that are attached to it. Any that it
/// refuses, and all of them if there is no such device, are left to the calls of a stock kernel.
/// It keeps a descriptor, so it is only for a thread whose descriptors the program cannot close.
class Device {
public:
  void open();
  void attach(AddressRange range, PagedRegion &region);
  /// Detaches what no region refers to any more.
  void detachUnused();

  /// Addresses a step to the device, if that can carry it out.
  void redirect(os::Step &step, const RegionTable &regions) const;
  bool wasUsed() const { return wasUsed_; }

private:
  os::Descriptor device_;
  bool releasesAnonymous_ = false;
  bool wasUsed_ = false;
  std::vector<std::shared_ptr<const DeviceAttachment>> attachments_;
};

} // namespace pagehint
