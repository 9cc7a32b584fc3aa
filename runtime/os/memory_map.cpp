#include "os/memory_map.h"

#include "os/files.h"
#include "support/text.h"

#include <charconv>
#include <sys/mman.h>

namespace pagehint::os {
namespace {

AddressRange parseRange(std::string_view text) {
  AddressRange range;
  const char *dash = std::from_chars(text.begin(), text.end(), range.begin, 16).ptr;
  if (dash != text.end())
    std::from_chars(dash + 1, text.end(), range.end, 16);
  return range;
}

} // namespace

std::vector<Mapping> readMappings() {
  std::vector<Mapping> mappings;
  const std::string maps = readFile("/proc/thread-self/maps").value_or("");
  for (const std::string_view line : split(maps, '\n')) {
    // Addresses, permissions, offset, device and inode.
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() < 5 || fields[1].size() < 4)
      continue;
    const std::string_view mode = fields[1];
    const int protection = (mode[0] == 'r' ? PROT_READ : 0) | (mode[1] == 'w' ? PROT_WRITE : 0) |
                           (mode[2] == 'x' ? PROT_EXEC : 0);
    mappings.push_back({parseRange(fields[0]), protection, mode[3] == 'p' && fields[4] == "0"});
  }
  return mappings;
}

bool isPlainMemory(AddressRange range, const std::vector<Mapping> &mappings) {
  size_t plainBytes = 0;
  for (const Mapping &mapping : mappings)
    if (mapping.isPrivateAnonymous && mapping.protection == (PROT_READ | PROT_WRITE))
      plainBytes += mapping.range.intersect(range).size();
  return plainBytes == range.size();
}

bool mayHavePinnedMemory() {
  const std::string status = readFile("/proc/thread-self/status").value_or("");
  if (fieldValue(status, "VmPin") != 0 || fieldValue(status, "VmLck") != 0)
    return true;
  // Direct I/O in flight is counted nowhere, so any means of starting it has to count. The
  // runtime's own ring is in another descriptor table.
  if (readFile("/proc/thread-self/maps").value_or("").find("/[aio]") != std::string::npos)
    return true;
  return std::ranges::any_of(listFolder("/proc/thread-self/fd"), [](const std::string &number) {
    return readLink("/proc/thread-self/fd/" + number) == "anon_inode:[io_uring]";
  });
}

} // namespace pagehint::os
