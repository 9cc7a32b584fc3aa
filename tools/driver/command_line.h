#pragma once

#include "budget/cgroup.h"
#include "support/result.h"

#include <vector>

namespace pagehint {

using Arguments = std::vector<std::string>;

struct Installation {
  std::string prefix;
  bool isFortran = false;
};

struct CompilerCall {
  Arguments arguments;
  /// It generates code from source, but without the optimization that the pass needs.
  bool compilesUnoptimized = false;
};

/// The user's arguments for the compiler, in their order, with the plugin and the runtime added.
/// `read` opens response files.
Result<CompilerCall> withPageHint(const Arguments &arguments, const Installation &installation,
                                  const FileReader &read);

} // namespace pagehint
