// The runtime's memory in the test's own process, on real scratch. It stops no thread and has no
// monitor, unless the test allows them.
#pragma once

#include "memory/program_mappings.h"
#include "os/process_usage.h"

#include <cstring>

namespace pagehint {

struct MemoryRig {
  /// The limit leaves `roomBytes` beside the test itself, which a sanitizer makes large.
  explicit MemoryRig(size_t roomBytes, const std::string &folder = PAGEHINT_TEST_FOLDER)
      : options{.scratchFolder = folder}, space(options, quota, counters),
        mappings(space, options, counters) {
    const size_t used = os::ownMemory().anonymousBytes;
    options.memoryLimit = *MemoryLimit::parse(std::to_string(used + used / 64 + roomBytes));
    quota.take(static_cast<ptrdiff_t>(used));
    mappings.allowScratch();
  }

  MemoryRig(const MemoryRig &) = delete;
  MemoryRig &operator=(const MemoryRig &) = delete;

  ~MemoryRig() {
    for (const AddressRange range : filled)
      space.unmap(range);
  }

  /// Maps private memory as a program would, and fills it.
  AddressRange fill(size_t bytes, char value) {
    void *memory = mappings.map({nullptr, bytes, os::ReadWrite, MAP_PRIVATE | MAP_ANONYMOUS});
    std::memset(memory, value, bytes);
    return filled.emplace_back(pagesOf(memory, bytes));
  }

  static bool holds(AddressRange range, char value) {
    const auto *bytes = static_cast<const char *>(pointerTo(range.begin));
    return bytes[0] == value && std::memcmp(bytes, bytes + 1, range.size() - 1) == 0;
  }

  Options options;
  SmallQuota quota;
  Counters counters;
  AddressSpace space;
  ProgramMappings mappings;
  std::vector<AddressRange> filled;
};

} // namespace pagehint
