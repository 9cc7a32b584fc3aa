#pragma once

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
inline std::string llvmProgram(const std::string &name) {
  const std::string folder = PAGEHINT_LLVM_PROGRAMS;
  std::error_code ignored;
  return !folder.empty() && std::filesystem::exists(folder + "/" + name, ignored)
             ? folder + "/" + name
             : name + "-" PAGEHINT_LLVM_MAJOR;
}

} // namespace pagehint
