#pragma once

#include <filesystem>

namespace pagehint {

/// A folder that goes with all that is in it.
class TemporaryFolder {
public:
  explicit TemporaryFolder(const std::string &parent)
      : path_(std::filesystem::absolute(parent) / "pagehint-run-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr)
      throw std::system_error(errno, std::generic_category(), "cannot make a folder in " + parent);
  }
  TemporaryFolder(const TemporaryFolder &) = delete;
  TemporaryFolder &operator=(const TemporaryFolder &) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string &path() const { return path_; }

private:
  std::string path_;
};

} // namespace pagehint
