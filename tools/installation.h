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

} // namespace pagehint
