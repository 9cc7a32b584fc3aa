// What the writer of a trace and its readers agree on. docs/traces.md describes the bytes.
#pragma once

#include "model/event.h"

#include <string_view>

namespace pagehint {

/// A trace starts with this, and then a byte for its version.
inline constexpr std::string_view TraceMagic = "pagehint-trace\n";
inline constexpr uint8_t TraceVersion = 2;

inline constexpr size_t LongestTraceText = 4096;
inline constexpr uint64_t MoreBytesFlag = 0x80; ///< Of LEB128.

/// Visits the fields of a hint that its event has no other place for, in their stored order.
void forEachHintField(auto &thread, auto &request, auto visit) {
  [&](auto &...fields) {
    (visit(fields), ...);
  }(request.kind, thread, request.descending, request.priority, request.windowBlocks,
    request.stripBlocks, request.pieces.first, request.pieces.spacing, request.pieces.bytes,
    request.pieces.passed);
}

/// Times and pages are stored as differences, so events go through one encoder in order.
class TraceEncoder {
public:
  void encode(const TraceEvent &event, std::string &bytes);

private:
  uint64_t microseconds_ = 0;
  uint64_t page_ = 0;
};

} // namespace pagehint
