#include "process/temporary_folder.h"

#include "os/system.h"
#include "support/text.h"

#include <csignal>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace pagehint {
namespace {

/// Null unless it is this user's, and no other process has locked it.
os::Descriptor lockFolder(const std::string &path) {
  os::Descriptor folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  struct stat status = {};
  const bool isLocked = fstat(folder.number(), &status) == 0 && status.st_uid == geteuid() &&
                        flock(folder.number(), LOCK_EX | LOCK_NB) == 0;
  return isLocked ? std::move(folder) : os::Descriptor();
}

/// A process that outlives the command may still add files, but not under another name.
void removeFolder(const std::string &path) {
  const std::string hidden = path + "-removed";
  std::error_code error;
  std::filesystem::rename(path, hidden, error);
  std::filesystem::remove_all(error ? path : hidden, error);
}

/// Nodes may share the parent, and containers a host's name. So a folder's name has its host and
/// its process, and it is also locked while it is in use.
void removeAbandonedFolders(const std::filesystem::path &parent, const std::string &prefix) {
  for (const std::string &name : os::listFolder(parent)) {
    const std::optional<uint64_t> owner =
        name.starts_with(prefix) ? leadingNumber(name.substr(prefix.size())) : std::nullopt;
    if (owner && kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH &&
        lockFolder(parent / name))
      removeFolder(parent / name);
  }
}

} // namespace

TemporaryFolder::TemporaryFolder(const std::string &parent) {
  const std::string prefix = fmt::format("pagehint-run-{}+", os::hostName());
  removeAbandonedFolders(parent, prefix);
  path_ = std::filesystem::absolute(parent) / fmt::format("{}{}-XXXXXX", prefix, getpid());
  if (mkdtemp(path_.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot make a folder in " + parent);
  lock_ = lockFolder(path_);
}

TemporaryFolder::~TemporaryFolder() { removeFolder(path_); }

} // namespace pagehint
