// What /proc says of the program's threads. Whatever cannot be read counts as a thread that runs.
#pragma once

#include "os/threads.h"

#include <vector>

namespace pagehint::os {

/// From a thread's `stat` file.
struct ThreadStat {
  std::string_view name;
  char state = 0;
  bool hasEnded = false;
  bool isIoWorker = false; ///< The kernel runs it for io_uring.
  bool isForked = false;   ///< It has run no other program since fork.
};
/// It allocates nothing.
ThreadStat parseThreadStat(std::string_view line);

/// Whether a signal waits for the process that a thread does not block, from its `status` file. It
/// allocates nothing.
bool hasSignalToTake(std::string_view status);

/// Helpers included. It opens no file, and gives 0 without /proc.
size_t threadCount();
/// Without helpers. It may be out by a few while threads come and go.
size_t programThreadCount();

/// Looks again and again at what the program's threads are doing.
class ProgramThreads {
public:
  struct Activity {
    size_t running = 0;
    std::vector<std::string> waiting; ///< For the disk, or while memory moves.
  };

  Activity look();

private:
  std::vector<std::string> threads_;
  Time nextListing_;
};

/// Null unless the thread sleeps in a page fault.
std::optional<uintptr_t> faultingInstructionOf(const std::string &thread);

/// Whether every other thread of the program sleeps until one of its threads wakes it, as idle
/// OpenMP and pool workers do. The caller is then the only thread that can touch memory.
/// Waits up to `patience` for that.
bool otherThreadsAreParked(Duration patience);

/// Whether the program has no thread but the caller. Helpers do not count.
bool isOnlyThread();

/// Whether a child is alive, and still has the memory that fork gave it.
bool isStillForked(pid_t child);

/// How many processors the process could use.
size_t processorCount();

/// False without /proc.
bool canCountThreads();

/// Whether the program's own threads have all ended, the first through pthread_exit.
bool onlyHelpersRemain();

/// The kernel keeps these after the thread has ended.
ThreadTraits traitsOfFirstThread();

} // namespace pagehint::os
