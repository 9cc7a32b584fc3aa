#pragma once

#include "trace/format.h"

namespace pagehint {

inline constexpr size_t LongestTraceEvent = LongestTraceText + 64;

/// The reverse of TraceEncoder.
class TraceDecoder {
public:
  /// Takes an event off the front. Null, with nothing taken, if there is no whole one.
  std::optional<TraceEvent> decode(std::string_view &bytes);

private:
  uint64_t microseconds_ = 0;
  uint64_t page_ = 0;
};

} // namespace pagehint
