#include "process/child_cgroup.h"

#include "os/files.h"
#include "support/text.h"

#include <cerrno>
#include <csignal>
#include <filesystem>
#include <fmt/core.h>
#include <sys/stat.h>
#include <thread>
#include <unistd.h>

namespace pagehint {
namespace {

constexpr std::string_view NamePrefix = "pagehint-run-";

/// Removes what earlier runs could not, because they were killed. One that is in use stays.
void removeAbandoned(const std::string &parent) {
  for (const std::string &name : os::listFolder(parent)) {
    const std::optional<uint64_t> owner =
        name.starts_with(NamePrefix) ? leadingNumber(name.substr(NamePrefix.size())) : std::nullopt;
    if (owner && kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH)
      rmdir(fmt::format("{}/{}", parent, name).c_str());
  }
}

/// Processes that the command left running are not this tool's to end, so they go to `heir`.
bool removeTree(const std::string &folder, const std::string &heir) {
  for (const std::string &name : os::listFolder(folder)) {
    const std::string path = fmt::format("{}/{}", folder, name);
    std::error_code ignored;
    if (std::filesystem::is_directory(path, ignored))
      removeTree(path, heir);
  }
  const std::string members = os::readFile(folder + "/cgroup.procs").value_or("");
  for (const std::string_view process : split(members, '\n'))
    os::writeFile(heir + "/cgroup.procs", process);
  return rmdir(folder.c_str()) == 0 || errno == ENOENT;
}

uint64_t killsIn(const std::string &folder, bool isV2) {
  const char *file = isV2 ? "/memory.events" : "/memory.oom_control";
  return fieldValue(os::readFile(folder + file).value_or(""), "oom_kill").value_or(0);
}

} // namespace

Result<std::unique_ptr<ChildCgroup>> ChildCgroup::create(size_t limitBytes) {
  const std::optional<Cgroup> parent = Cgroup::find(os::readFile);
  if (!parent)
    return Error{"no memory cgroup is mounted"};
  removeAbandoned(parent->folder);
  // Processes in different containers can have one id and one cgroup.
  std::string folder = fmt::format("{}/{}{}-XXXXXX", parent->folder, NamePrefix, getpid());
  if (mkdtemp(folder.data()) == nullptr)
    return Error{
        fmt::format("cannot make a cgroup in {}: {}", parent->folder, os::describeError(errno))};
  std::unique_ptr<ChildCgroup> cgroup(new ChildCgroup(*parent, folder));
  // A command that changes user must still be able to read its limit.
  chmod(folder.c_str(), 0755);

  if (parent->isV2 && !os::readFile(folder + "/memory.max"))
    return Error{fmt::format("{} does not pass the memory controller on, as under cgroup v2 none "
                             "that holds processes can",
                             parent->folder)};
  if (std::optional<Error> error =
          cgroup->set(parent->isV2 ? "memory.max" : "memory.limit_in_bytes", limitBytes))
    return *error;
  // Swap would let the command past the limit. Kernels without swap accounting lack these files.
  if (parent->isV2)
    cgroup->set("memory.swap.max", 0);
  else if (cgroup->set("memory.memsw.limit_in_bytes", limitBytes))
    cgroup->set("memory.swappiness", 0);
  return cgroup;
}

ChildCgroup::~ChildCgroup() { // NOLINT(bugprone-exception-escape): only if memory runs out
  // Processes that are exiting can be neither moved nor waited for.
  constexpr int Attempts = 200;
  for (int attempt = 0; attempt < Attempts; ++attempt) {
    if (removeTree(folder_, parent_.folder))
      return;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  os::report("cannot remove the cgroup " + folder_);
}

std::optional<Error> ChildCgroup::enter() const { return set("cgroup.procs", getpid()); }

std::optional<size_t> ChildCgroup::peakBytes() const {
  const char *file = parent_.isV2 ? "/memory.peak" : "/memory.max_usage_in_bytes";
  return leadingNumber(os::readFile(folder_ + file).value_or(""));
}

std::optional<size_t> ChildCgroup::usedBytes() const {
  const char *file = parent_.isV2 ? "/memory.current" : "/memory.usage_in_bytes";
  return leadingNumber(os::readFile(folder_ + file).value_or(""));
}

bool ChildCgroup::ranOutOfMemory() const { return killsIn(folder_, parent_.isV2) > 0; }

uint64_t killsInOwnCgroup() {
  const std::optional<Cgroup> own = Cgroup::find(os::readFile);
  return own ? killsIn(own->folder, own->isV2) : 0;
}

std::optional<Error> ChildCgroup::set(const char *file, size_t value) const {
  const std::string path = fmt::format("{}/{}", folder_, file);
  if (const std::optional<Error> error = os::writeFile(path, std::to_string(value)))
    return Error{fmt::format("cannot write {}: {}", path, error->message)};
  return std::nullopt;
}

} // namespace pagehint
