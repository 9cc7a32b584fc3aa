#pragma once

#include "os/threads.h"

#include <boost/core/noncopyable.hpp>
#include <memory>

namespace pagehint::os {

/// Stops every other thread of the process, helpers too, for as long as it lives.
///
/// Signals cannot do that: a thread may block them, and they make system calls fail. So a child
/// process that shares this one's memory stops the threads with ptrace, as a debugger does. It has
/// a descriptor table of its own, and the program gets no SIGCHLD from it.
///
/// The caller must have its signals blocked, and afterwards must take no lock that a stopped thread
/// could hold.
class StoppedThreads : boost::noncopyable {
public:
  /// Allocates, and stops nothing yet.
  StoppedThreads();
  ~StoppedThreads();

  /// False if ptrace is forbidden, or a debugger is using it. It allocates nothing.
  bool stop() { return stopThreads(false); }

  /// Tries it on the calling thread alone.
  static bool arePossible() { return StoppedThreads().stopThreads(true); }

private:
  class Tracer;

  bool stopThreads(bool onlyCaller);

  std::unique_ptr<Tracer> tracer_;
};

/// The ptrace system call, for the tracer.
long trace(long request, int thread, uintptr_t address = 0, uintptr_t data = 0);

/// Stopping a process's threads does not keep another from writing to its memory, as MPI ranks do.
/// While this lives, `process` waits with stopping them.
class RemoteWriteLock : boost::noncopyable {
public:
  explicit RemoteWriteLock(int process);
  ~RemoteWriteLock();

private:
  /// A handler that left by longjmp would keep the lock for ever.
  SignalsBlocked noHandler_;
  int folder_;
};

} // namespace pagehint::os
