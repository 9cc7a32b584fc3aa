#pragma once

#include "analysis/references.h"

#include <string>

namespace pagehint {

/// What a remark calls the reference's array: its name in quotes, or else a description.
std::string arrayNameOf(const Reference &reference);

} // namespace pagehint
