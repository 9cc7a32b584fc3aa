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
    std::error_code error;
    // A process that outlives the command may still add files, but not under another name.
    const std::filesystem::path hidden = path_ + "-removed";
    std::filesystem::rename(path_, hidden, error);
    std::filesystem::remove_all(error ? std::filesystem::path(path_) : hidden, error);
  }

  const std::string &path() const { return path_; }

private:
  std::string path_;
};

} // namespace pagehint
