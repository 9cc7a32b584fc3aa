#include "budget/cgroup.h"

#include "support/text.h"

#include <algorithm>
#include <charconv>

namespace pagehint {
namespace {

bool listsMemory(std::string_view commaSeparated) {
  return std::ranges::count(split(commaSeparated, ','), "memory") > 0;
}

/// mountinfo writes a blank or a backslash as a backslash and three octal digits.
std::string unescape(std::string_view text) {
  std::string plain;
  for (size_t index = 0; index < text.size(); ++index) {
    auto letter = static_cast<unsigned char>(text[index]);
    if (letter == '\\' && index + 3 < text.size()) {
      std::from_chars(&text[index + 1], &text[index + 3] + 1, letter, 8);
      index += 3;
    }
    plain += static_cast<char>(letter);
  }
  return plain;
}

/// The process's path in a hierarchy, from lines of "id:controllers:path".
std::optional<std::string_view> pathIn(std::string_view memberships, bool isV2) {
  for (const std::string_view line : split(memberships, '\n')) {
    const size_t first = line.find(':');
    const size_t second = line.find(':', first + 1);
    if (second == std::string_view::npos)
      continue;
    const std::string_view controllers = line.substr(first + 1, second - first - 1);
    if (isV2 ? controllers.empty() : listsMemory(controllers))
      return line.substr(second + 1);
  }
  return std::nullopt;
}

std::optional<Cgroup> locate(std::string_view mounts, std::string_view path, bool isV2) {
  for (const std::string_view line : split(mounts, '\n')) {
    // The fourth and fifth fields are the root and the mount point, and the last three are the
    // type, the source and the options.
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() < 10)
      continue;
    const std::string_view type = fields[fields.size() - 3];
    if (isV2 ? type != "cgroup2" : type != "cgroup" || !listsMemory(fields.back()))
      continue;
    const std::string root = fields[3] == "/" ? "" : unescape(fields[3]);
    if (path != root && !path.starts_with(root + "/"))
      continue;
    const std::string mountPoint = unescape(fields[4]);
    const std::string below(path == "/" ? "" : path.substr(root.size()));
    return Cgroup{isV2, mountPoint, mountPoint + below};
  }
  return std::nullopt;
}

} // namespace

std::vector<std::string> Cgroup::foldersUpwards() const {
  std::vector<std::string> folders{folder};
  for (size_t end = folder.size(); end-- > mountPoint.size();)
    if (folder[end] == '/')
      folders.push_back(folder.substr(0, end));
  return folders;
}

std::optional<Cgroup> Cgroup::find(const FileReader &read) {
  const std::string memberships = read("/proc/self/cgroup").value_or("");
  const std::string mounts = read("/proc/self/mountinfo").value_or("");
  // Where both versions are mounted, v1 has the memory controller if it lists it.
  for (const bool isV2 : {false, true})
    if (const std::optional<std::string_view> path = pathIn(memberships, isV2))
      return locate(mounts, *path, isV2);
  return std::nullopt;
}

} // namespace pagehint
