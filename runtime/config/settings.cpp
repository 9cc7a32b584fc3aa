#include "config/settings.h"

#include "os/scratch_file.h"
#include "os/system.h"
#include "support/text.h"

#include <cerrno>
#include <fmt/core.h>

namespace pagehint {

Settings::Settings(const Environment &environment, std::vector<std::string> names)
    : names_(std::move(names)), launch_(Launch::from(environment)) {
  for (const char *name : variableNames())
    if (std::string value = valueOf(environment, name); !value.empty())
      variables_.emplace(name, std::move(value));
  for (const char *name : {PeerTableVariable, NodeProfileVariable})
    if (variables_.contains(name))
      variables_[name] = os::absolutePath(variables_[name]);

  if (const std::string folder = valueOf(environment, "XDG_CONFIG_HOME"); folder.starts_with('/'))
    userFolder_ = folder + "/pagehint";
  else if (const std::string home = valueOf(environment, "HOME"); home.starts_with('/'))
    userFolder_ = home + "/.config/pagehint";

  const std::string chosen = valueOf(environment, RegistryVariable);
  for (const std::string_view path : split(chosen, ':'))
    files_.push_back({.path = os::absolutePath(std::string(path)), .mustExist = true});
  if (!chosen.empty())
    return;
  files_.push_back({.path = "/etc/pagehint/registry.toml"});
  if (!userFolder_.empty())
    files_.push_back({.path = userFolder_ + "/registry.toml"});
}

Settings::Change Settings::readRegistries() {
  Change change;
  for (File &file : files_) {
    const std::optional<std::string> text = os::readFile(file.path);
    const int error = text ? 0 : errno;
    // A job may have inherited the HOME of another user.
    const bool isAbsent = !text && !file.mustExist && !os::exists(file.path);
    const std::string seen = text || isAbsent ? text.value_or("")
                                              : fmt::format("{}: cannot be read: {}", file.path,
                                                            os::describeError(error));
    if (std::exchange(file.lastSeen, seen) == seen)
      continue;
    Result<std::vector<RegistryEntry>> entries =
        text || isAbsent ? parseRegistry(seen, file.path) : Error{seen};
    if (entries)
      file.entries = std::move(*entries);
    else
      change.mistakes.push_back(entries.error());
    change.hasChanged |= static_cast<bool>(entries);
  }
  return change;
}

Result<Options> Settings::options() const {
  const std::map<std::string, RegistryValue> all = values();
  Result<Options> options = parseOptions([&](const char *name) {
    const auto found = all.find(name);
    return found == all.end() ? nullptr : found->second.text.c_str();
  });
  if (!options)
    return options;
  options->launch = launch_;
  if (all.contains(ScratchFolderVariable))
    return options;
  // A network's disk is slow, but better than being killed.
  for (const bool mayBeRemote : {false, true})
    for (const std::string &folder : launch_.scratchFolders)
      if (os::isOnDisk(folder, mayBeRemote)) {
        options->scratchFolder = folder;
        return options;
      }
  return options;
}

std::vector<std::string> Settings::nodeProfilePaths() const {
  if (variables_.contains(NodeProfileVariable))
    return {variables_.at(NodeProfileVariable)};
  // A home is often shared by all the nodes.
  return {userFolder_.empty() ? "" : fmt::format("{}/node-{}.toml", userFolder_, os::hostName()),
          "/etc/pagehint/node.toml"};
}

std::map<std::string, RegistryValue> Settings::values() const {
  std::map<std::string, RegistryValue> all;
  for (const RegistryEntry *entry : matchingEntries())
    for (const auto &[name, value] : entry->values)
      all[name] = value;
  for (const auto &[name, value] : variables_)
    all[name] = {value, FromVariable};
  return all;
}

std::vector<std::string> Settings::registryPaths() const {
  std::vector<std::string> paths(files_.size());
  std::ranges::transform(files_, paths.begin(), &File::path);
  return paths;
}

bool Settings::isRegistered() const {
  return std::ranges::any_of(matchingEntries(),
                             [](const RegistryEntry *entry) { return entry->programs != "*"; });
}

std::vector<const RegistryEntry *> Settings::matchingEntries() const {
  std::vector<const RegistryEntry *> found;
  for (const File &file : files_)
    for (const RegistryEntry &entry : file.entries)
      if (std::ranges::any_of(
              names_, [&](const std::string &name) { return matchesPath(entry.programs, name); }))
        found.push_back(&entry);
  return found;
}

} // namespace pagehint
