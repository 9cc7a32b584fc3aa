// What /proc says of the program's threads. Whatever cannot be read counts as a thread that runs.
#pragma once

#include "os/threads.h"

namespace pagehint::os {

/// Whether every other thread of the program sleeps until one of its threads wakes it, as idle
/// OpenMP and pool workers do. The caller is then the only thread that can touch memory.
/// Waits up to `patience` for that.
bool otherThreadsAreParked(Duration patience);

/// Whether the program has no thread but the caller. Helpers do not count.
bool isOnlyThread();

/// False without /proc.
bool canCountThreads();

/// Whether the program's own threads have all ended, the first through pthread_exit.
bool onlyHelpersRemain();

/// The kernel keeps these after the thread has ended.
ThreadTraits traitsOfFirstThread();

} // namespace pagehint::os
