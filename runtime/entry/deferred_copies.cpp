// memset, memmove and Fortran's array assignment, as nests with an iteration for each byte.
#include "support/interval.h"

#include <array>
#include <cstring>
#include <optional>
#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

/// The start of flang's CFI_cdesc_t, which `rank` dimensions follow.
struct Descriptor {
  struct Dimension {
    ptrdiff_t lowerBound;
    ptrdiff_t extent;
    ptrdiff_t stride;
  };

  const Dimension &dimension(size_t index) const {
    return reinterpret_cast<const Dimension *>(this + 1)[index];
  }

  void *data;
  size_t elementBytes;
  int version;
  unsigned char rank;
  signed char type;
  unsigned char attribute;
  unsigned char extra;
};

const Descriptor &useDescriptor(const void *address, bool writes) {
  pagehint_before_access(address, sizeof(Descriptor), 0);
  const auto &descriptor = *static_cast<const Descriptor *>(address);
  // That of a derived type also says which, after its dimensions.
  const size_t addendumBytes = (descriptor.extra & 1) != 0 ? 2 * sizeof(void *) : 0;
  pagehint_before_access(
      address, sizeof descriptor + descriptor.rank * sizeof(Descriptor::Dimension) + addendumBytes,
      writes ? 1 : 0);
  return descriptor;
}

/// Null unless the assignment only copies contiguous numbers into an array of the same shape.
std::optional<size_t> bytesCopied(const Descriptor &to, const Descriptor &from) {
  constexpr Interval<int> NumericTypes{1, 39};
  if (to.data == nullptr || from.data == nullptr || to.rank != from.rank || to.type != from.type ||
      to.elementBytes != from.elementBytes || !NumericTypes.contains(to.type))
    return std::nullopt;
  auto bytes = static_cast<ptrdiff_t>(to.elementBytes);
  for (size_t index = 0; index < to.rank; ++index) {
    const Descriptor::Dimension &written = to.dimension(index);
    const Descriptor::Dimension &read = from.dimension(index);
    if (written.extent <= 0 || written.extent != read.extent || written.stride != bytes ||
        read.stride != bytes)
      return std::nullopt;
    bytes *= written.extent;
  }
  return bytes;
}

/// `source` may be null.
void discardOverwritten(void *destination, const void *source, size_t length) {
  const std::array<size_t, 11> accesses{source != nullptr ? 2U : 1U,
                                        PAGEHINT_ACCESS_WRITE,
                                        addressOf(destination),
                                        length,
                                        0,
                                        0,
                                        PAGEHINT_ACCESS_READ,
                                        addressOf(source),
                                        length,
                                        0,
                                        0};
  if (length >= PAGEHINT_MIN_PAGED_BYTES)
    pagehint_overwrite(accesses.data());
}

int refuse() {
  pagehint_run_deferred();
  return 0;
}

} // namespace
} // namespace pagehint

using namespace pagehint;

int pagehint_defer_memset(void *destination, int value, size_t length, int discards,
                          unsigned traits) {
  if (discards != 0)
    discardOverwritten(destination, nullptr, length);
  struct Fill {
    char *to;
    int value;
  } fill{static_cast<char *>(destination), value};
  const auto body = [](void *state, size_t first, size_t count) {
    const auto &own = *static_cast<const Fill *>(state);
    std::memset(own.to + first, own.value, count);
  };
  const std::array<size_t, 6> accesses{1, PAGEHINT_ACCESS_WRITE, addressOf(destination), 1, 1, 0};
  return length == 0 ? 0
                     : pagehint_defer_nest(body, &fill, sizeof fill, length, accesses.data(), 1,
                                           traits | PAGEHINT_NEST_PORTABLE);
}

int pagehint_defer_memmove(void *destination, const void *source, size_t length, int discards,
                           unsigned traits) {
  // Going up would overwrite source bytes that are still to be copied.
  if (addressOf(destination) - addressOf(source) < length)
    return refuse();
  if (discards != 0)
    discardOverwritten(destination, source, length);
  struct Copy {
    char *to;
    const char *from;
  } copy{static_cast<char *>(destination), static_cast<const char *>(source)};
  const auto body = [](void *state, size_t first, size_t count) {
    const auto &own = *static_cast<const Copy *>(state);
    std::memmove(own.to + first, own.from + first, count);
  };
  const std::array<size_t, 11> accesses{2, PAGEHINT_ACCESS_WRITE, addressOf(destination), 1, 1,
                                        0, PAGEHINT_ACCESS_READ,  addressOf(source),      1, 1,
                                        0};
  return length == 0 ? 0
                     : pagehint_defer_nest(body, &copy, sizeof copy, length, accesses.data(), 1,
                                           traits | PAGEHINT_NEST_PORTABLE);
}

void pagehint_before_move_alloc(const void *to, const void *from) {
  useDescriptor(from, true);
  // The call frees any array that the first has.
  if (useDescriptor(to, true).data != nullptr)
    pagehint_run_deferred();
}

int pagehint_defer_assignment(const void *to, const void *from, int discards, unsigned traits) {
  const Descriptor &written = useDescriptor(to, false);
  const Descriptor &read = useDescriptor(from, false);
  const std::optional<size_t> bytes = bytesCopied(written, read);
  return bytes ? pagehint_defer_memmove(written.data, read.data, *bytes, discards, traits)
               : refuse();
}
