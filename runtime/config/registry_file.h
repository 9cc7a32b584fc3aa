// The admin's registry, which gives programs their settings by name.
#pragma once

#include "support/result.h"

#include <map>
#include <string_view>
#include <vector>

namespace pagehint {

inline constexpr int RegistryVersion = 1;

struct RegistryValue {
  std::string text;
  std::string origin; ///< "FILE:LINE".
};

struct RegistryEntry {
  std::string programs; ///< A name, or a pattern as in the shell.
  /// By the variable that each stands for.
  std::map<std::string, RegistryValue> values;
};

/// Patterns come first, in the file's order, and then plain names. An error names `path`, the line
/// and the key.
Result<std::vector<RegistryEntry>> parseRegistry(std::string_view text, const std::string &path);

} // namespace pagehint
