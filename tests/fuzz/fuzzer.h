#pragma once

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>

namespace pagehint {

/// Each fuzzer defines this.
void fuzz(std::string_view input);

inline void require(bool holds) {
  if (!holds)
    std::abort();
}

/// Several files or values in one input, with a bar after each.
class Sections {
public:
  explicit Sections(std::string_view input) : rest_(input) {}

  /// An empty section stands for something that is missing.
  std::optional<std::string> next() {
    const std::string_view section = rest_.substr(0, rest_.find('|'));
    rest_.remove_prefix(std::min(section.size() + 1, rest_.size()));
    return section.empty() ? std::nullopt : std::optional<std::string>(section);
  }

  /// The same as getenv would return it. It lasts until the next call.
  const char *nextValue() {
    value_ = next();
    return value_ ? value_->c_str() : nullptr;
  }

private:
  std::string_view rest_;
  std::optional<std::string> value_;
};

} // namespace pagehint
