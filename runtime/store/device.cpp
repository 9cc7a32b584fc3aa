#include "store/device.h"

#include "os/steps.h"
#include "os/virtual_memory.h"

namespace pagehint {

void Device::open() {
  os::Descriptor device = os::openKernelDevice();
  if (const std::optional<os::SharedArea> page = os::SharedArea::ofStatus(device.number())) {
    releasesAnonymous_ = (page->status().features & PAGEHINT_FEATURE_ANON) != 0;
    device_ = std::move(device);
  }
}

void Device::attach(AddressRange range, PagedRegion &region) {
  if (!device_ || (region.backing == Backing::Swap && !releasesAnonymous_))
    return;
  const int answer = os::askKernel(device_.number(), PAGEHINT_ATTACH, range, 0);
  if (answer <= 0)
    return;
  const auto handle = static_cast<uint32_t>(answer);
  std::optional<os::SharedArea> bitmap =
      os::SharedArea::ofBitmap(device_.number(), handle, range.size() / os::pageBytes());
  if (!bitmap) {
    os::askKernel(device_.number(), PAGEHINT_DETACH, {}, handle);
    return;
  }
  region.handles.attachment = attachments_.emplace_back(std::make_shared<DeviceAttachment>(
      DeviceAttachment{handle, range.begin, std::move(*bitmap)}));
  wasUsed_ = true;
}

void Device::detachUnused() {
  std::erase_if(attachments_, [&](const auto &attachment) {
    const bool isUnused = attachment.use_count() == 1;
    if (isUnused)
      os::askKernel(device_.number(), PAGEHINT_DETACH, {}, attachment->handle);
    return isUnused;
  });
}

void Device::redirect(os::Step &step, const RegionTable &regions) const {
  const RegionTable::Entry *region = regions.find(step.addresses);
  if (region == nullptr || !region->value.handles.attachment ||
      !region->range.contains(step.addresses) || !os::commandFor(step.kind) ||
      (region->value.backing == Backing::Swap && step.kind == os::Step::Kind::ReadAhead))
    return;
  step.descriptor = device_.number();
  step.handle = region->value.handles.attachment->handle;
}

} // namespace pagehint
