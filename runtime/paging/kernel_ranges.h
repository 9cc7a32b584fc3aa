#pragma once

#include "config/options.h"
#include "os/executor.h"
#include "os/kernel_device.h"
#include "support/range_map.h"
#include "support/region.h"
#include "support/residency.h"

namespace pagehint {

/// The regions that are attached to /dev/pagehint. Any that it refuses, and all of them if there
/// is no such device, are left to the calls of a stock kernel.
class KernelRanges final : public Residency {
public:
  KernelRanges(Backend backend, std::unique_ptr<Residency> stock)
      : mayOpen_(backend != Backend::Stock), stock_(std::move(stock)) {}

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range);

  /// Attaches what was added and detaches what was removed. It must always run on the same thread,
  /// whose descriptors the program cannot close.
  void update();

  bool serves(AddressRange range) const { return find(range) != nullptr; }
  /// Addresses a step to the device, if that can carry it out.
  void redirect(os::Step &step) const;

  const char *name() const override { return hasAttached_ ? "kernel" : stock_->name(); }
  bool read(AddressRange range, PageBitmap &resident) override;

private:
  struct Attachment {
    uint32_t handle;
    uintptr_t start;
    bool isAnonymous;
    os::SharedArea bitmap;
  };

  const Attachment *find(AddressRange range) const;
  void open();
  void attach(AddressRange range, bool isAnonymous);

  bool mayOpen_;
  std::unique_ptr<Residency> stock_;
  os::Descriptor device_;
  bool releasesAnonymous_ = false;
  bool hasAttached_ = false;
  RangeMap<Backing> added_;
  /// The parts that are left of each attachment.
  RangeMap<std::shared_ptr<const Attachment>> parts_;
  std::vector<std::shared_ptr<const Attachment>> attachments_;
};

} // namespace pagehint
