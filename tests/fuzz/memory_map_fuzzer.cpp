// The list of mappings in /proc.
#include "fuzz/fuzzer.h"
#include "os/memory_map.h"

namespace pagehint {

void fuzz(std::string_view input) {
  constexpr AddressRange Range{0x1000, 0x8000};
  const std::vector<os::Mapping> mappings = os::parseMappings(input);
  uintptr_t end = Range.begin;
  size_t bytes = 0;
  for (const os::Mapping &part : os::mappingsWithin(Range, mappings)) {
    require(!part.range.empty() && part.range.begin >= end && part.range.end <= Range.end);
    end = part.range.end;
    bytes += part.range.size();
  }
  if (os::isPlainMemory(Range, mappings) || os::protectionOf(Range, mappings))
    require(bytes == Range.size());
}

} // namespace pagehint
