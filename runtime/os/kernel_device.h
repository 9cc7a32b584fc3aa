// /dev/pagehint, which the kernel patch or its module provides.
#pragma once

#include "os/files.h"
#include "support/interval.h"

#include <linux/pagehint.h>

namespace pagehint::os {

/// Not open if the kernel has no such device.
Descriptor openKernelDevice();

pagehint_request requestFor(AddressRange range, uint32_t handle);

/// Returns what ioctl does.
int askKernel(int device, unsigned command, AddressRange range, uint32_t handle);

/// Pages that the kernel keeps up to date. They outlast the descriptor, but a child has none.
class SharedArea {
public:
  /// The status page. None if it is missing or of an unknown version.
  static std::optional<SharedArea> ofStatus(int device);
  static std::optional<SharedArea> ofBitmap(int device, uint32_t handle, size_t pages);

  SharedArea(SharedArea &&other) noexcept : range_(std::exchange(other.range_, {})) {}
  SharedArea &operator=(SharedArea &&) = delete;
  ~SharedArea();

  /// A copy whose fields belong together.
  pagehint_status status() const;

  bool bit(size_t index) const {
    const auto *words = static_cast<const uint64_t *>(pointerTo(range_.begin));
    return (__atomic_load_n(&words[index / 64], __ATOMIC_RELAXED) >> index % 64 & 1) != 0;
  }

private:
  explicit SharedArea(AddressRange range) : range_(range) {}
  static std::optional<SharedArea> map(int device, uint32_t handle, size_t bytes);

  AddressRange range_;
};

} // namespace pagehint::os
