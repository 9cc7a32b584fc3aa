#pragma once

#include "support/result.h"
#include "support/units.h"

#include <optional>
#include <string_view>
#include <vector>

namespace pagehint {

inline constexpr int NodeProfileVersion = 1;

/// What `pagehint doctor` has measured on a node; docs/admin.md describes the file.
struct NodeProfile {
  std::string host;
  std::string kernel;

  std::string folder;
  double latencySeconds = 0;
  double readBytesPerSecond = 0;
  double writeBytesPerSecond = 0;

  /// As the fingerprint names it, which may be "unknown". Empty if none was taken.
  std::string policy;
  std::string nearestPolicy;
  double usableShare = 0; ///< Of a limit, for the page cache.
  double initialOrder = 0;
  double recency = 0;
  double frequency = 0;
  double history = 0;

  static Result<NodeProfile> parse(std::string_view text, const std::string &path);
  std::string toml() const;

  /// How long a read of so much would take. Null if the disk was not measured.
  std::optional<Duration> timeToRead(size_t bytes) const;
};

struct FoundProfile {
  std::string path; ///< Empty if there is none.
  NodeProfile profile;
};

/// Reads the first of the files that exists. A single one must exist.
Result<FoundProfile> findNodeProfile(const std::vector<std::string> &paths);

} // namespace pagehint
