#pragma once

#include "reorder/moving_range.h"
#include "support/blocks.h"

#include <optional>
#include <pagehint/hint_abi.h>
#include <span>

namespace pagehint {

/// One access in the list that pagehint_defer_nest takes.
struct ListedAccess {
  struct Loop {
    ptrdiff_t step;
    size_t times; ///< After the first.
  };

  bool has(size_t flag) const { return (kind & flag) != 0; }
  size_t statement() const { return kind / PAGEHINT_ACCESS_STATEMENT; }
  size_t innerLoops() const { return inner.size() / 2; }
  Loop innerLoop(size_t index) const {
    return {static_cast<ptrdiff_t>(inner[2 * index]), inner[2 * index + 1]};
  }

  size_t kind;
  uintptr_t address;
  size_t bytes;
  ptrdiff_t step;
  std::span<const size_t> inner;
  Iterations when{0, SIZE_MAX};
};

/// Stops at the first access for which the predicate is false.
template <typename Predicate>
bool allAccesses(const size_t *list, Predicate predicate) {
  for (size_t left = *list++; left > 0; --left) {
    ListedAccess access{
        list[0], list[1], list[2], static_cast<ptrdiff_t>(list[3]), {list + 5, 2 * list[4]}};
    list = access.inner.data() + access.inner.size();
    if (access.has(PAGEHINT_ACCESS_SOMETIMES)) {
      access.when = {list[0], list[1]};
      list += 2;
    }
    if (!predicate(access))
      return false;
  }
  return true;
}

/// All that a range covers as a loop moves it. Null if it leaves the addresses that can exist.
inline std::optional<AddressRange> movedThrough(AddressRange range, ListedAccess::Loop loop) {
  size_t travel = 0;
  if (__builtin_mul_overflow(magnitude(loop.step), loop.times, &travel) ||
      travel > (loop.step < 0 ? range.begin : AddressLimit - range.end))
    return std::nullopt;
  return range.hullWith(range.movedBy(loop.step < 0 ? 0 - travel : travel));
}

/// All that an access covers in the first iteration. Null if it could be anywhere.
inline std::optional<AddressRange> windowOf(const ListedAccess &access) {
  if (access.address >= AddressLimit || access.bytes > AddressLimit - access.address)
    return std::nullopt;
  std::optional<AddressRange> window = AddressRange{access.address, access.address + access.bytes};
  for (size_t index = 0; window && index < access.innerLoops(); ++index)
    window = movedThrough(*window, access.innerLoop(index));
  return window;
}

} // namespace pagehint
