#pragma once

#include "support/text.h"

#include <functional>

namespace pagehint {

/// Returns a variable's value, or null.
using Environment = std::function<const char *(const char *)>;

/// Empty if the variable is unset or blank.
inline std::string valueOf(const Environment &environment, const char *name) {
  const char *value = environment(name);
  return value == nullptr || trim(value).empty() ? "" : value;
}

} // namespace pagehint
