#pragma once

#include "support/result.h"

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace pagehint {

/// More than any machine holds.
inline constexpr double MostBytes = 0x1p62;

/// A size of any amount, such as "4K".
std::optional<double> parseBytes(std::string_view text);

/// A memory limit as users write it: "512M", "1.5GiB" or "40%".
class MemoryLimit {
public:
  /// Below this a process cannot hold its own code, stacks and a few blocks.
  static constexpr size_t Smallest = size_t{8} << 20;

  /// The error completes a sentence that starts with the text.
  static Result<MemoryLimit> parse(std::string_view text);

  /// The limit in bytes, where a percentage is taken of `whole`.
  size_t bytes(size_t whole) const;

private:
  MemoryLimit(double amount, bool isFraction) : amount_(amount), isFraction_(isFraction) {}

  double amount_;
  bool isFraction_;
};

/// For example "1.5 GiB".
std::string formatBytes(size_t bytes);

} // namespace pagehint
