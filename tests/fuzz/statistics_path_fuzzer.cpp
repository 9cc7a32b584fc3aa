// The pattern of PAGEHINT_STATS, and then the variables of MPI and Slurm.
#include "config/statistics.h"
#include "fuzz/fuzzer.h"

namespace pagehint {

void fuzz(std::string_view input) {
  Sections sections(input);
  const std::string pattern = sections.next().value_or("");
  const std::string path =
      expandPath(pattern, 1234, Launch::from([&](const char *) { return sections.nextValue(); }));
  require(pattern.find('%') != std::string::npos || path == pattern);
  // No variable can lead to another folder.
  require(std::ranges::count(path, '/') == std::ranges::count(pattern, '/'));
}

} // namespace pagehint
