// The variables. Each section is the value of the next one that is asked for.
#include "config/options.h"
#include "fuzz/fuzzer.h"

namespace pagehint {

void fuzz(std::string_view input) {
  Sections sections(input);
  const Result<Options> options = parseOptions([&](const char *) { return sections.nextValue(); });
  if (options)
    require(!options->scratchFolder.empty() && nameOf(options->mode) != nullptr);
  else
    require(options.error().message.starts_with("PAGEHINT_"));
}

} // namespace pagehint
