#pragma once

#include "support/units.h"

#include <fmt/core.h>

namespace pagehint {

/// Five columns at most, as in "1.5G".
inline std::string briefSize(uint64_t bytes) {
  const char *unit = "KMGTP";
  double amount = static_cast<double>(bytes) / KiB;
  for (; amount >= 1000 && unit[1] != '\0'; ++unit)
    amount /= KiB;
  return bytes == 0 ? "0" : fmt::format("{:.{}f}{}", amount, amount < 10 ? 1 : 0, *unit);
}

} // namespace pagehint
