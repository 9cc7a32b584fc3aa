#pragma once

#include "support/text.h"

#include <filesystem>

namespace pagehint {

inline std::filesystem::path ownExecutable() {
  return std::filesystem::read_symlink("/proc/self/exe");
}

/// The folder that holds bin/, lib/ and include/.
inline std::filesystem::path installationPrefix() {
  return ownExecutable().parent_path().parent_path();
}

/// The program from the LLVM that this was built with, or else its name as Debian has it in PATH.
/// The drivers may be there under that name too.
inline std::string llvmProgram(const std::string &name) {
  std::string built = PAGEHINT_LLVM_PROGRAMS "/" + name;
  std::error_code ignored;
  if (std::filesystem::exists(built, ignored))
    return built;
  const char *path = std::getenv("PATH");
  for (const std::filesystem::path folder : split(path != nullptr ? path : "", ':')) {
    const std::filesystem::path found = folder / (name + "-" PAGEHINT_LLVM_MAJOR);
    if (std::filesystem::exists(found, ignored) &&
        !std::filesystem::canonical(found, ignored).filename().string().starts_with("pagehint-"))
      return found;
  }
  return built;
}

} // namespace pagehint
