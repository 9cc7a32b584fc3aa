#include "os/kernel_device.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <atomic>
#include <cstring>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

namespace pagehint::os {

Descriptor openKernelDevice() { return Descriptor(open("/dev/pagehint", O_RDONLY | O_CLOEXEC)); }

pagehint_request requestFor(AddressRange range, uint32_t handle) {
  // The kernel refuses a count that has been capped.
  const size_t pages = std::min<size_t>(range.size() / pageBytes(), UINT32_MAX);
  return {range.begin, static_cast<uint32_t>(pages), handle};
}

int askKernel(int device, unsigned command, AddressRange range, uint32_t handle) {
  const pagehint_request request = requestFor(range, handle);
  return ioctl(device, command, &request);
}

std::optional<SharedArea> SharedArea::map(int device, uint32_t handle, size_t bytes) {
  if (device < 0)
    return std::nullopt;
  void *area = os::mmap(ownAddresses(bytes), bytes, PROT_READ, MAP_SHARED, device,
                        static_cast<off_t>(handle * pageBytes()));
  if (area == MAP_FAILED)
    return std::nullopt;
  return SharedArea({addressOf(area), addressOf(area) + bytes});
}

std::optional<SharedArea> SharedArea::ofStatus(int device) {
  std::optional<SharedArea> area = map(device, 0, pageBytes());
  if (area && *static_cast<const uint32_t *>(pointerTo(area->range_.begin)) != PAGEHINT_VERSION)
    area.reset();
  return area;
}

std::optional<SharedArea> SharedArea::ofBitmap(int device, uint32_t handle, size_t pages) {
  return map(device, handle, alignUp((pages + 7) / 8, pageBytes()));
}

SharedArea::~SharedArea() { unmap(range_); }

pagehint_status SharedArea::status() const {
  const auto *shared = static_cast<const pagehint_status *>(pointerTo(range_.begin));
  for (;;) {
    const uint32_t before = __atomic_load_n(&shared->sequence, __ATOMIC_ACQUIRE);
    pagehint_status copy{};
    std::memcpy(&copy, shared, sizeof copy);
    std::atomic_thread_fence(std::memory_order_acquire);
    if (before % 2 == 0 && __atomic_load_n(&shared->sequence, __ATOMIC_RELAXED) == before)
      return copy;
  }
}

} // namespace pagehint::os
