#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace pagehint {

/// Returns a file's content, if it can be read.
using FileReader = std::function<std::optional<std::string>(const std::string &)>;

/// The memory cgroup that this process is in.
struct Cgroup {
  bool isV2 = false;
  std::string mountPoint;
  std::string folder; ///< The mount point, or a folder below it.

  static std::optional<Cgroup> find(const FileReader &read);

  /// The folder and its ancestors, up to the mount point.
  std::vector<std::string> foldersUpwards() const;
};

} // namespace pagehint
