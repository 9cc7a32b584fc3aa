// Files in memory, such as those of /dev/shm and memfd_create, through which processes share data.
// The kernel cannot page them without swap, so one that does not fit is replaced by a file on
// scratch. If it has a name, that becomes a symbolic link.
#pragma once

#include "os/memory_map.h"
#include "os/scratch_file.h"

namespace pagehint::os {

/// A file in memory that has yet to be replaced.
class SharedFile {
public:
  /// Null unless it is the user's own, and has no name or one under /dev/shm.
  static std::optional<SharedFile> of(int descriptor);

  uint64_t inode() const { return identity_.inode; }
  size_t bytes() const { return bytes_; }
  size_t usedBytes() const { return usedBytes_; }

  std::vector<Mapping> ownMappings() const;

  /// Has this process's descriptors and mappings lead to a copy in `folder`, with space for
  /// `bytes`. No thread or device may use them meanwhile. It fails if anything else may still lead
  /// to the old file. Returns the new one's path, if it has one, which names the job.
  Result<std::string> moveTo(const std::string &folder, uint64_t job, size_t bytes) const;

  const std::string &path() const { return identity_.path; }

private:
  SharedFile() = default;

  bool isUsedElsewhere() const;
  bool copyTo(const Descriptor &copy, size_t bytes) const;
  bool giveNameTo(const std::string &copy) const;
  void redirectMappings(const Descriptor &copy) const;
  bool redirectDescriptors(const Descriptor &copy) const;

  FileIdentity identity_;
  size_t bytes_ = 0;
  size_t usedBytes_ = 0;
  mode_t mode_ = 0;
};

/// The file on scratch that a name stands for. It allocates only if there is one.
std::optional<std::string> replacementAt(int folder, const char *path);
bool isReplacement(std::string_view path);
bool isMadeBy(uint64_t job, std::string_view replacement);

/// A program that reads a link may be copying it, as mv, `cp -a` and tar do. Its file must then
/// stay.
void noteLinkIsRead(int folder, const char *path);
/// Whether a link has no second name, and no program that has the runtime has read it.
bool isOnlyLink(int folder, const char *path);

} // namespace pagehint::os
