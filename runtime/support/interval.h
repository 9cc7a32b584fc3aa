#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ranges>

namespace pagehint {

/// The half-open interval [begin, end).
template <typename T>
struct Interval {
  T begin = 0;
  T end = 0;

  constexpr bool empty() const { return end <= begin; }
  constexpr T size() const { return empty() ? 0 : end - begin; }
  constexpr bool contains(T value) const { return begin <= value && value < end; }
  constexpr bool contains(Interval other) const { return begin <= other.begin && other.end <= end; }
  constexpr Interval intersect(Interval other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
  constexpr Interval hullWith(Interval other) const {
    return {std::min(begin, other.begin), std::max(end, other.end)};
  }
  constexpr bool overlaps(Interval other) const { return !intersect(other).empty(); }
  constexpr Interval movedBy(T distance) const { return {begin + distance, end + distance}; }
  constexpr auto values() const { return std::views::iota(begin, std::max(begin, end)); }
  constexpr bool operator==(const Interval &) const = default;
};

using AddressRange = Interval<uintptr_t>;

inline uintptr_t addressOf(const void *pointer) { return reinterpret_cast<uintptr_t>(pointer); }

inline void *pointerTo(uintptr_t address) {
  return reinterpret_cast<void *>(address); // NOLINT(performance-no-int-to-ptr)
}

} // namespace pagehint
