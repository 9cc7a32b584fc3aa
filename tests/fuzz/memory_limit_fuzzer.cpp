// Memory sizes as users write them.
#include "fuzz/fuzzer.h"
#include "support/byte_size.h"
#include "support/units.h"

namespace pagehint {

void fuzz(std::string_view input) {
  const Result<MemoryLimit> limit = MemoryLimit::parse(input);
  if (!limit) {
    require(!limit.error().message.empty());
    return;
  }
  const size_t bytes = limit->bytes(64 * GiB);
  require(bytes >= MemoryLimit::Smallest && bytes <= PTRDIFF_MAX);
  require(formatBytes(bytes).ends_with("iB"));
}

} // namespace pagehint
