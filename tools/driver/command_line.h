#pragma once

#include "budget/cgroup.h"
#include "support/result.h"

#include <functional>
#include <vector>

namespace pagehint {

using Arguments = std::vector<std::string>;

struct Installation {
  std::string prefix;
  bool isFortran = false;
  /// Whether a program, given by name or by path, is the lld of the compiler's own LLVM.
  std::function<bool(const std::string &)> isOwnLld = [](const std::string &) { return false; };
};

struct CompilerCall {
  Arguments arguments;
  /// It generates code from source, but without the optimization that the pass needs.
  bool compilesUnoptimized = false;
  /// Unless it is empty, this tells the user why a link with LTO gets no hints, and what to do.
  std::string linkerNotice;
};

/// The user's arguments for the compiler, in their order, with the plugin and the runtime added.
/// `read` opens response files.
Result<CompilerCall> withPageHint(const Arguments &arguments, const Installation &installation,
                                  const FileReader &read);

} // namespace pagehint
