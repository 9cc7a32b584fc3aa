// A node profile.
#include "config/node_profile.h"
#include "fuzz/fuzzer.h"

namespace pagehint {

void fuzz(std::string_view input) {
  const Result<NodeProfile> profile = NodeProfile::parse(input, "file");
  if (profile)
    require(profile->timeToRead(HugePageBytes).value_or(Duration()) >= Duration());
  else
    require(profile.error().message.starts_with("file:"));
}

} // namespace pagehint
