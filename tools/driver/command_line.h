#pragma once

#include "budget/cgroup.h"
#include "support/result.h"

#include <vector>

namespace pagehint {

using Arguments = std::vector<std::string>;

/// The user's arguments for clang, in their order, with the plugin and the runtime of the
/// installation at `prefix` added. `read` opens response files.
Result<Arguments> withPageHint(const Arguments &arguments, const std::string &prefix,
                               const FileReader &read);

} // namespace pagehint
