// What the dynamic loader will make of a command.
#pragma once

#include <optional>
#include <string>

namespace pagehint {

/// The file that a command names, without links. Empty if there is none.
std::string executableOf(const std::string &command);

/// Whether a library, or one of a list, is a well-known replacement for malloc.
bool namesAllocator(std::string_view libraries);

struct Executable {
  /// For a script, that of its interpreter. What cannot be read is taken for an ordinary program.
  static Executable inspect(const std::string &path);

  /// It was linked with the runtime of an older pagehint.
  bool isOutdated = false;
  bool linksRuntime = false;
  bool linksAllocator = false;
  bool isJava = false;
  /// A sentence on why the runtime could not page it.
  std::optional<std::string> obstacle;
};

} // namespace pagehint
