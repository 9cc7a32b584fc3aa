// What the calls of pagehint_before_call will touch.
#pragma once

#include "support/interval.h"

#include <boost/container/static_vector.hpp>
#include <optional>
#include <string_view>

namespace pagehint::os {

struct LibraryUse {
  AddressRange range;
  bool writes;
};

using LibraryUses = boost::container::static_vector<LibraryUse, 32>;

/// Null if the call could touch anything, or run the program's code.
std::optional<LibraryUses> usesOf(std::string_view roles, const uintptr_t *arguments);

} // namespace pagehint::os
