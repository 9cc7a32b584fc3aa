#pragma once

#include "config/options.h"
#include "memory/alarm.h"

#include <atomic>

namespace pagehint {

/// Ordinary memory also grows with no call that the runtime sees: when what was allocated is first
/// touched, when a page is copied after fork, and in stacks. The monitor's threads watch for that.
/// It is not thread-safe.
class Monitor {
public:
  using Event = Alarm::Event;
  using Task = Alarm::Task;

  explicit Monitor(const Options &options) : options_(options) {}

  /// Without a handler it never starts. That runs on a helper that has the program's descriptors.
  void setHandler(void (*handler)(Event)) { handler_ = handler; }
  /// Returns whether it runs.
  bool start(const Budget &budget);
  bool isRunning() const { return threads_ != nullptr; }
  void assign(const Task &task);
  /// Has the timer go off soon, and then ever less often.
  void hurryTimer();
  /// For when the options have changed.
  void remeasure();
  /// In a child process, where the parent's threads do not exist.
  void abandon();

  FillRate fillRate();
  /// For when the program has asked for huge pages.
  void expectHugePages();
  static bool expectsHugePages() { return hasAskedForHugePages; }

  /// For any thread. A loop or a call that will write more than this should say so first, rather
  /// than race with the monitor.
  static size_t unannouncedWriteBytes() { return roomBytes.load(std::memory_order_relaxed); }

private:
  class Threads;

  static inline std::atomic<size_t> roomBytes = SIZE_MAX;
  static inline std::atomic<bool> hasAskedForHugePages = false;

  const Options &options_;
  void (*handler_)(Event) = nullptr;
  Threads *threads_ = nullptr; ///< They last as long as the process.
  bool hasFailed_ = false;
  std::optional<bool> getsHugePages_;
};

} // namespace pagehint
