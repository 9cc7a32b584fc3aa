#pragma once

#include "support/result.h"

#include <stdexcept>

namespace pagehint {

/// The runtime returns its errors. A command throws them, and main prints them.
template <typename T>
T orThrow(Result<T> result) {
  if (!result)
    throw std::runtime_error(result.error().message);
  return std::move(*result);
}

} // namespace pagehint
