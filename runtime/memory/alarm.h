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
    size_t relatives = 0;      ///< The other processes that may copy it.

    /// Whether one sweep could fill the limit with ordinary memory.
    bool isAtRisk() const { return isOvercommitted || hasCopyOnWrite || !seesAllocations; }
  };

  struct Sample {
    size_t residentBytes = 0; ///< Of ordinary memory.
    size_t addressBytes = 0;
    FillRate rate;
    Time time;
    size_t pageTableBytes = 0;
    size_t faultedBytes = 0; ///< A page for each fault so far.
    size_t processors = 1;

    /// A fault that brings no new page may have copied one. Only a rise in this means anything.
    ptrdiff_t copiedBytes() const { return static_cast<ptrdiff_t>(faultedBytes - residentBytes); }
  };

  enum class Event : uint8_t {
    Timer,
    Growth,     ///< Ordinary memory has grown by all that it may.
    Untouched,  ///< Much of it has stayed untouched, and takes budget from paging.
    Copies,     ///< This process and its relatives are filling the limit with copies.
    PageTables, ///< They have come to take too much of the limit.
  };

  struct Verdict {
    std::optional<Event> event;
    size_t roomBytes = 0; ///< How much more may be touched before the next Growth.
    Duration pause{};
  };

  Verdict judge(const Task &task, const Budget &budget, const Sample &sample);
  /// Takes a sample from after an event was handled. What is left then raises no further alarm.
  void handled(Event event, const Sample &sample);

private:
  size_t level(const Task &task, const Budget &budget, FillRate rate) const;
  std::optional<size_t> roomForCopies(const Task &task, const Budget &budget, const Sample &sample);

  /// The least that has been resident since the last event, and since copy-on-write began.
  size_t leastAfterEvent_ = 0;
  size_t leastWhileCopying_ = SIZE_MAX;
  size_t leastAddressBytes_ = SIZE_MAX;
  std::optional<Time> untouchedSince_;
  size_t unmovedUntouchedBytes_ = 0;
  size_t leastPageTableBytes_ = 0;
  /// Since there last were no relatives, or their copies were last seen to.
  ptrdiff_t leastCopiedBytes_ = PTRDIFF_MAX;
};

} // namespace pagehint
