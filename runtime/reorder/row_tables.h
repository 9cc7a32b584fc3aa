#pragma once

#include "reorder/access_list.h"

#include <cstring>

namespace pagehint {

/// All that a list's accesses cover in one iteration. Null if one could be anywhere.
inline std::optional<AddressRange> hullOfList(const size_t *list) {
  std::optional<AddressRange> hull;
  const bool isBounded = allAccesses(list, [&](const ListedAccess &access) {
    if (access.bytes == 0)
      return true;
    const std::optional<AddressRange> range = windowOf(access);
    if (range)
      hull = range->hullWith(hull.value_or(*range));
    return range.has_value();
  });
  return isBounded ? hull : std::nullopt;
}

/// Null unless the readable entries of a table are evenly spaced, by a multiple of their own size.
inline std::optional<pagehint_rows> evenRowsIn(uintptr_t table, AddressRange entries) {
  constexpr size_t Entry = sizeof(uintptr_t);
  const auto at = [](uintptr_t address) {
    uintptr_t row = 0;
    std::memcpy(&row, pointerTo(address), Entry);
    return row;
  };
  if (entries.begin % Entry != 0 || entries.end % Entry != 0)
    return std::nullopt;
  const uintptr_t spacing =
      entries.size() > Entry ? at(entries.begin + Entry) - at(entries.begin) : 0;
  const auto scale = static_cast<size_t>(static_cast<ptrdiff_t>(spacing) / ptrdiff_t{Entry});
  const uintptr_t first = at(entries.begin) - (entries.begin - table) * scale;
  for (uintptr_t address = entries.begin; address < entries.end; address += Entry)
    if (at(address) != first + (address - table) * scale)
      return std::nullopt;
  return pagehint_rows{pointerTo(first), scale, pointerTo(entries.begin), entries.size()};
}

} // namespace pagehint
