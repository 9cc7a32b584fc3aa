// The bytes of a trace, before compression.
#pragma once

#include "model/event.h"

#include <optional>
#include <string_view>

namespace pagehint {

/// A trace starts with this, and then a byte for its version.
inline constexpr std::string_view TraceMagic = "pagehint-trace\n";
inline constexpr uint8_t TraceVersion = 2;

inline constexpr size_t LongestTraceText = 4096;
inline constexpr size_t LongestTraceEvent = LongestTraceText + 64;

/// Times and pages are stored as differences, so events go through one codec in order.
class TraceCodec {
public:
  void encode(const TraceEvent &event, std::string &bytes);

  /// Takes an event off the front. Null, with nothing taken, if there is no whole one.
  std::optional<TraceEvent> decode(std::string_view &bytes);

private:
  uint64_t microseconds_ = 0;
  uint64_t page_ = 0;
};

} // namespace pagehint
