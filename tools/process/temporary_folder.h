#pragma once

#include "os/files.h"

#include <filesystem>

namespace pagehint {

/// A folder that goes with all that is in it. If this process is killed, the next one that makes a
/// folder there removes it.
class TemporaryFolder {
public:
  explicit TemporaryFolder(const std::string &parent);
  TemporaryFolder(const TemporaryFolder &) = delete;
  TemporaryFolder &operator=(const TemporaryFolder &) = delete;
  ~TemporaryFolder();

  const std::string &path() const { return path_; }

private:
  std::string path_;
  os::Descriptor lock_;
};

} // namespace pagehint
