// A registry.
#include "config/options.h"
#include "config/registry_file.h"
#include "fuzz/fuzzer.h"

namespace pagehint {

void fuzz(std::string_view input) {
  const Result<std::vector<RegistryEntry>> entries = parseRegistry(input, "file");
  if (!entries) {
    require(entries.error().message.starts_with("file:"));
    return;
  }
  for (const RegistryEntry &entry : *entries)
    for (const auto &[variable, value] : entry.values)
      require(!checkVariable(variable, value.text));
}

} // namespace pagehint
