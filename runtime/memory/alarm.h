#pragma once

#include "memory/placement.h"

namespace pagehint {

/// Decides from samples of the process's memory when some has to be moved, and when to look again.
/// It makes no system call and reads no clock.
class Alarm {
public:
  /// The state of the process, as far as it matters here.
  struct Task {
    bool isPaging = false;
    bool isOvercommitted = false;
    bool hasCopyOnWrite = false;
    bool seesAllocations = true;
    bool needsTimer = false;
    size_t allocatedBytes = 0; ///< Of ordinary memory.

    /// Whether one sweep could fill the limit with ordinary memory.
    bool isAtRisk() const { return isOvercommitted || hasCopyOnWrite || !seesAllocations; }
  };

  struct Sample {
    size_t residentBytes = 0; ///< Of ordinary memory.
    size_t addressBytes = 0;
    FillRate rate;
    Time time;
  };

  enum class Event : uint8_t {
    Timer,
    Growth,    ///< Ordinary memory has grown by all that it may.
    Untouched, ///< Much of it has stayed untouched, and takes budget from paging.
  };

  struct Verdict {
    std::optional<Event> event;
    size_t roomBytes = 0; ///< How much more may be touched before the next Growth.
    Duration pause{};
  };

  Verdict judge(const Task &task, const Budget &budget, const Sample &sample);
  /// Takes a sample from after an event was handled. What is left then raises no further alarm.
  void handled(const Sample &sample);

private:
  size_t level(const Task &task, const Budget &budget, FillRate rate) const;

  /// The least that has been resident since the last event, and since copy-on-write began.
  size_t leastAfterEvent_ = 0;
  size_t leastWhileCopying_ = SIZE_MAX;
  size_t leastAddressBytes_ = SIZE_MAX;
  std::optional<Time> untouchedSince_;
  size_t unmovedUntouchedBytes_ = 0;
};

} // namespace pagehint
