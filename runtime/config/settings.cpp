#include "config/settings.h"

#include "os/files.h"
#include "support/text.h"

#include <cerrno>
#include <fmt/core.h>

namespace pagehint {

Settings::Settings(const Environment &environment, std::vector<std::string> names)
    : names_(std::move(names)) {
  const auto valueOf = [&](const char *name) {
    const char *value = environment(name);
    return std::string(value == nullptr || trim(value).empty() ? "" : value);
  };
  for (const char *name : variableNames())
    if (std::string value = valueOf(name); !value.empty())
      variables_.emplace(name, std::move(value));

  const std::string chosen = valueOf(RegistryVariable);
  for (const std::string_view path : split(chosen, ':'))
    files_.push_back({.path = os::absolutePath(std::string(path)), .mustExist = true});
  if (!chosen.empty())
    return;
  files_.push_back({.path = "/etc/pagehint/registry.toml"});
  if (const std::string folder = valueOf("XDG_CONFIG_HOME"); folder.starts_with('/'))
    files_.push_back({.path = folder + "/pagehint/registry.toml"});
  else if (const std::string home = valueOf("HOME"); home.starts_with('/'))
    files_.push_back({.path = home + "/.config/pagehint/registry.toml"});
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
  return parseOptions([&](const char *name) {
    const auto found = all.find(name);
    return found == all.end() ? nullptr : found->second.text.c_str();
  });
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
  std::vector<std::string> paths;
  paths.reserve(files_.size());
  for (const File &file : files_)
    paths.push_back(file.path);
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
