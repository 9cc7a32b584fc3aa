#include "support/byte_size.h"

#include "support/text.h"

#include <array>
#include <charconv>
#include <cmath>
#include <fmt/core.h>

namespace pagehint {
namespace {

/// K, KB and KiB all mean 1024, as they do for cgroups and Slurm.
std::optional<double> unitBytes(std::string_view unit) {
  if (unit.empty() || unit == "b")
    return 1;
  const size_t power = std::string_view("kmgt").find(unit.front());
  const std::string_view rest = unit.substr(1);
  if (power == std::string_view::npos ||
      !(rest.empty() || rest == "b" || rest == "i" || rest == "ib"))
    return std::nullopt;
  return std::ldexp(1024.0, 10 * static_cast<int>(power));
}

/// A number that is not negative, and its unit in lower case.
std::optional<std::pair<double, std::string>> parseQuantity(std::string_view text) {
  text = trim(text);
  double number = 0;
  const auto [rest, status] =
      std::from_chars(text.begin(), text.end(), number, std::chars_format::fixed);
  if (status != std::errc{} || !std::isfinite(number) || number < 0)
    return std::nullopt;
  return std::pair(number, lowercase(trim({rest, text.end()})));
}

} // namespace

std::optional<double> parseBytes(std::string_view text) {
  const auto quantity = parseQuantity(text);
  const std::optional<double> scale = quantity ? unitBytes(quantity->second) : std::nullopt;
  return quantity && scale ? std::optional(quantity->first * *scale) : std::nullopt;
}

Result<MemoryLimit> MemoryLimit::parse(std::string_view text) {
  const Error notASize{"is not a size; write one such as 512M, 1.5GiB or 40%"};
  const auto quantity = parseQuantity(text);
  if (!quantity)
    return notASize;

  const auto &[number, unit] = *quantity;
  if (unit == "%") {
    if (number == 0 || number > 100)
      return Error{"is out of range; give a percentage above 0% and up to 100%"};
    return MemoryLimit(number / 100, true);
  }

  const std::optional<double> scale = unitBytes(unit);
  if (!scale)
    return notASize;
  const double bytes = number * *scale;
  if (bytes < Smallest)
    return Error{fmt::format("is too small to work in; give at least {}{}", formatBytes(Smallest),
                             unit.empty() ? " (a number without a unit counts bytes)" : "")};
  if (bytes >= MostBytes)
    return Error{"is more than any machine holds; give a smaller size"};
  return MemoryLimit(bytes, false);
}

size_t MemoryLimit::bytes(size_t whole) const {
  if (!isFraction_)
    return static_cast<size_t>(amount_);
  return std::max(Smallest, static_cast<size_t>(amount_ * static_cast<double>(whole)));
}

std::string formatBytes(size_t bytes) {
  constexpr std::array Units{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  auto amount = static_cast<double>(bytes);
  size_t unit = 0;
  for (; amount >= 1024; ++unit)
    amount /= 1024;
  const int decimals = amount < 100 && amount != std::floor(amount) ? 1 : 0;
  return fmt::format("{:.{}f} {}", amount, decimals, Units.at(unit));
}

} // namespace pagehint
