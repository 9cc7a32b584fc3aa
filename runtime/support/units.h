#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

namespace pagehint {

inline constexpr size_t KiB = size_t{1} << 10;
inline constexpr size_t MiB = size_t{1} << 20;
inline constexpr size_t GiB = size_t{1} << 30;

/// The smallest page of any machine, and so the smallest useful piece of a block.
inline constexpr size_t PageBytes = 4 * KiB;

/// The largest folio that the page cache builds, and so the largest useful block.
inline constexpr size_t HugePageBytes = 2 * MiB;

using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Duration = Clock::duration;

constexpr double inSeconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

constexpr size_t alignDown(size_t value, size_t powerOfTwo) { return value & ~(powerOfTwo - 1); }

constexpr size_t alignUp(size_t value, size_t powerOfTwo) {
  return alignDown(value + powerOfTwo - 1, powerOfTwo);
}

constexpr size_t divideUp(size_t value, size_t divisor) { return (value + divisor - 1) / divisor; }

constexpr size_t magnitude(ptrdiff_t value) {
  return value < 0 ? 0 - static_cast<size_t>(value) : static_cast<size_t>(value);
}

constexpr size_t saturatingSub(size_t from, size_t amount) {
  return from > amount ? from - amount : 0;
}

} // namespace pagehint
