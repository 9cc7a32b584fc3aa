// What the dynamic loader will make of a command.
#pragma once

#include <optional>
#include <string>

namespace pagehint {

/// The file that a command names, without links. Empty if there is none.
std::string executableOf(const std::string &command);

struct Executable {
  /// For a script, that of its interpreter. What cannot be read is taken for an ordinary program.
  static Executable inspect(const std::string &path);

  bool linksRuntime = false;
  /// A sentence on why the loader would ignore LD_PRELOAD.
  std::optional<std::string> obstacle;
};

} // namespace pagehint
