#include "os/memory_map.h"

#include "os/virtual_memory.h"
#include "support/text.h"

#include <array>
#include <charconv>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

AddressRange parseRange(std::string_view text) {
  AddressRange range;
  const char *dash = std::from_chars(text.begin(), text.end(), range.begin, 16).ptr;
  if (dash != text.end())
    std::from_chars(dash + 1, text.end(), range.end, 16);
  return range;
}

/// What this thread's descriptors lead to. A list that could be read has the one that read it.
std::vector<std::string> openFiles() {
  std::vector<std::string> files = listFolder("/proc/thread-self/fd");
  for (std::string &file : files)
    file = readLink(file.insert(0, "/proc/thread-self/fd/"));
  return files;
}

/// Drivers of network cards and GPUs, XPMEM and KNEM all hold on to pages without counting them.
bool mayPinMemory(const std::string &target) {
  constexpr std::array Harmless{"null", "zero", "full",    "random",  "urandom",
                                "tty",  "pts/", "ptmx",    "kmsg",    "console",
                                "fuse", "shm/", "mqueue/", "pagehint"};
  const auto isNamed = [&](const char *name) { return target.substr(5).starts_with(name); };
  return target == "anon_inode:[io_uring]" ||
         (target.starts_with("/dev/") && std::ranges::none_of(Harmless, isNamed));
}

} // namespace

std::vector<Mapping> readMappings(AddressRange range) {
  // The list may be megabytes long when no more memory can be mapped for it.
  std::vector<Mapping> found;
  const bool isWhole = readLines("/proc/thread-self/maps", [&](std::string_view lines) {
    for (const Mapping &mapping : mappingsWithin(range, parseMappings(lines))) {
      found.push_back(mapping);
      range.begin = mapping.range.end;
    }
  });
  return isWhole ? found : std::vector<Mapping>();
}

std::vector<Mapping> parseMappings(std::string_view maps) {
  std::vector<Mapping> mappings;
  for (const std::string_view line : split(maps, '\n')) {
    // Addresses, permissions, offset, device and inode.
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() < 5 || fields[1].size() < 4)
      continue;
    const std::string_view mode = fields[1];
    const int protection = (mode[0] == 'r' ? PROT_READ : 0) | (mode[1] == 'w' ? PROT_WRITE : 0) |
                           (mode[2] == 'x' ? PROT_EXEC : 0);
    const AddressRange range = parseRange(fields[0]);
    mappings.push_back({range, protection, mode[3] == 's', leadingNumber(fields[4]).value_or(0),
                        range.begin - parseRange(fields[2]).begin, fields.back() == "[heap]",
                        fields.back() == "[stack]"});
  }
  return mappings;
}

std::vector<Mapping> mappingsWithin(AddressRange range, const std::vector<Mapping> &mappings) {
  std::vector<Mapping> parts;
  for (Mapping mapping : mappings) {
    // A list that is read while other threads change their mappings may repeat addresses.
    mapping.range = mapping.range.intersect(range);
    if (mapping.range.empty())
      continue;
    range.begin = mapping.range.end;
    parts.push_back(mapping);
  }
  return parts;
}

bool isAllMapped(AddressRange range, const std::vector<Mapping> &mappings) {
  size_t bytes = 0;
  for (const Mapping &mapping : mappings)
    bytes += mapping.range.intersect(range).size();
  return !range.empty() && bytes == range.size();
}

std::optional<int> protectionOf(AddressRange range, const std::vector<Mapping> &mappings) {
  const std::vector<Mapping> parts = mappingsWithin(range, mappings);
  const auto isLikeFirst = [&](const Mapping &part) {
    return part.protection == parts.front().protection;
  };
  if (!isAllMapped(range, parts) || !std::ranges::all_of(parts, isLikeFirst))
    return std::nullopt;
  return parts.front().protection;
}

bool isPlainMemory(AddressRange range, const std::vector<Mapping> &mappings) {
  return protectionOf(range, mappings) == ReadWrite &&
         std::ranges::all_of(mappingsWithin(range, mappings), &Mapping::isAnonymous);
}

std::vector<AddressRange> irreplaceableMappings() {
  constexpr std::array<std::string_view, 6> Flags{"um", "uw", "ui", "wf", "sl", "gu"};
  const auto isTrait = [&](std::string_view flag) { return std::ranges::count(Flags, flag) > 0; };
  std::vector<AddressRange> found;
  AddressRange current;
  readLines("/proc/thread-self/smaps", [&](std::string_view lines) {
    for (const std::string_view line : split(lines, '\n'))
      if (line.find('-') < line.find(' '))
        current = parseRange(line);
      else if (fieldValue(line, "ProtectionKey").value_or(0) != 0 ||
               (line.starts_with("VmFlags:") && std::ranges::any_of(split(line, ' '), isTrait)))
        found.push_back(current);
  });
  return found;
}

bool hasLockedMemory() {
  const std::string status = readFile("/proc/thread-self/status").value_or("");
  return fieldValue(status, "VmPin") != 0 || fieldValue(status, "VmLck") != 0;
}

bool isLocked(AddressRange range) {
  // This does nothing but refuse locked memory.
  return syscall(SYS_msync, range.begin, range.size(), MS_ASYNC | MS_INVALIDATE) != 0 &&
         errno == EBUSY;
}

bool hasXpmemOpen() {
  return exists(XpmemDevice) && std::ranges::count(openFiles(), XpmemDevice) > 0;
}

bool mayHavePinnedMemory() {
  if (fieldValue(readFile("/proc/thread-self/status").value_or(""), "VmPin") != 0)
    return true;
  // Direct I/O in flight is counted nowhere, so any means of starting it has to count.
  bool hasAio = false;
  const auto findAio = [&](std::string_view lines) {
    hasAio |= lines.find("/[aio]") != std::string_view::npos;
  };
  if (!readLines("/proc/thread-self/maps", findAio) || hasAio)
    return true;
  // The runtime's own ring is in another descriptor table.
  const std::vector<std::string> files = openFiles();
  return files.empty() || std::ranges::any_of(files, mayPinMemory);
}

} // namespace pagehint::os
