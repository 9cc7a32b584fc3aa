#include "paging/kernel_ranges.h"

#include "os/steps.h"
#include "os/virtual_memory.h"

namespace pagehint {

void KernelRanges::add(AddressRange range, const Region &region) {
  parts_.erase(range);
  added_.assign(range, region.backing);
}

void KernelRanges::remove(AddressRange range) {
  parts_.erase(range);
  added_.erase(range);
}

void KernelRanges::update() {
  if (std::exchange(mayOpen_, false))
    open();
  std::erase_if(attachments_, [&](const std::shared_ptr<const Attachment> &attachment) {
    const bool isUnused = attachment.use_count() == 1;
    if (isUnused)
      os::askKernel(device_.number(), PAGEHINT_DETACH, {}, attachment->handle);
    return isUnused;
  });
  for (const auto &[range, backing] : added_.extract(AllAddresses))
    if (device_ && (backing != Backing::Swap || releasesAnonymous_))
      attach(range, backing == Backing::Swap);
}

void KernelRanges::open() {
  os::Descriptor device = os::openKernelDevice();
  if (const std::optional<os::SharedArea> page = os::SharedArea::ofStatus(device.number())) {
    releasesAnonymous_ = (page->status().features & PAGEHINT_FEATURE_ANON) != 0;
    device_ = std::move(device);
  }
}

void KernelRanges::attach(AddressRange range, bool isAnonymous) {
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
  attachments_.push_back(std::make_shared<Attachment>(
      Attachment{handle, range.begin, isAnonymous, std::move(*bitmap)}));
  parts_.assign(range, attachments_.back());
  hasAttached_ = true;
}

const KernelRanges::Attachment *KernelRanges::find(AddressRange range) const {
  const Attachment *found = nullptr;
  parts_.forEach(range, [&](AddressRange part, const auto &attachment) {
    if (part == range)
      found = attachment.get();
  });
  return found;
}

void KernelRanges::redirect(os::Step &step) const {
  const Attachment *attachment = find(step.addresses);
  if (attachment == nullptr || !os::commandFor(step.kind) ||
      (attachment->isAnonymous && step.kind == os::Step::Kind::ReadAhead))
    return;
  step.descriptor = device_.number();
  step.handle = attachment->handle;
}

bool KernelRanges::read(AddressRange range, PageBitmap &resident) {
  const Attachment *attachment = find(range);
  if (attachment == nullptr)
    return stock_->read(range, resident);
  const size_t first = (range.begin - attachment->start) / os::pageBytes();
  resident.assign(range.size() / os::pageBytes(),
                  [&](size_t page) { return attachment->bitmap.bit(first + page); });
  return true;
}

} // namespace pagehint
