#pragma once

#include "model/request.h"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace pagehint {

/// One record of a trace. docs/traces.md gives the meaning of each field for each kind.
struct TraceEvent {
  /// These numbers are stored in files.
  enum class Kind : uint8_t {
    Start = 0,
    End = 1,
    Region = 2,
    Site = 3,
    Residency = 4,
    Reference = 5,
    Fault = 6,
    Fetch = 7,
    Eviction = 8,
    PrefetchHint = 9,
    ReleaseHint = 10,
    PolicySwitch = 11,
    Traffic = 12,
    Work = 13,
    OtherHint = 14,
    RegionEnd = 15,
    Discard = 16,
    Array = 17,
  };

  Kind kind = Kind::Reference;
  bool write = false;
  uint64_t page = 0;
  uint64_t amount = 0;
  uint64_t detail = 0;
  std::string text;
  uint64_t microseconds = 0;
  /// What a hint asked for, exactly. Traces of version 1 lack it.
  std::optional<Request> request;
  ThreadIndex thread = 0;

  /// The detail of a reference that was found by sampling, and that no hint explains.
  static constexpr uint64_t Sampled = 1;

  bool isHint() const {
    return kind == Kind::PrefetchHint || kind == Kind::ReleaseHint || kind == Kind::OtherHint;
  }
  bool namesSite() const { return kind == Kind::Fetch || isHint(); }
  bool operator==(const TraceEvent &) const = default;
};

/// Where code that reads no clock leaves its events. Their `detail` is a tag, if they name a site.
struct Journal {
  bool isKept = false;
  std::vector<TraceEvent> events;

  void add(TraceEvent event) {
    if (isKept)
      events.push_back(std::move(event));
  }
};

} // namespace pagehint
