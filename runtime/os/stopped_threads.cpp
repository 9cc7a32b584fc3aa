// The tracer runs on the caller's thread-local storage. So it makes raw system calls, which are no
// cancellation points, and neither of the two relies on errno while the other runs.
#include "os/stopped_threads.h"

#include "os/blocking_call.h"
#include "os/doorbell.h"
#include "os/files.h"
#include "os/system_call.h"
#include "os/thread_census.h"
#include "support/errno_guard.h"
#include "support/text.h"

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

using namespace std::chrono_literals;

/// A thread stops only between system calls, and one may be waiting for a slow disk.
constexpr Duration LongestWaitForThreads = 20s;

int openInProc(pid_t process, const char *rest, pid_t thread = 0) {
  std::array<char, 64> path{};
  fmt::format_to(path.data(), "/proc/{}", process);
  if (thread != 0)
    fmt::format_to(&path[std::strlen(path.data())], "/task/{}", thread);
  fmt::format_to(&path[std::strlen(path.data())], "{}", rest);
  return static_cast<int>(systemCall(SYS_openat, AT_FDCWD, path.data(), O_RDONLY | O_CLOEXEC));
}

void pauseBriefly() {
  const timespec pause{0, 20'000};
  systemCall(SYS_ppoll, 0, 0, &pause);
}

/// A small file of /proc, without allocating.
class ProcText {
public:
  ProcText(pid_t process, const char *rest, pid_t thread) {
    const int file = openInProc(process, rest, thread);
    bytes_ = std::max(systemCall(SYS_read, file, text_.data(), text_.size()), 0L);
    systemCall(SYS_close, file);
  }

  std::string_view text() const { return {text_.data(), bytes_}; }

private:
  std::array<char, 4096> text_{};
  size_t bytes_;
};

} // namespace

long trace(long request, int thread, uintptr_t address, uintptr_t data) {
  return systemCall(SYS_ptrace, request, thread, address, data);
}

class StoppedThreads::Tracer {
public:
  Tracer() { threads_.reserve(2 * threadCount() + 256); }

  /// Returns whether the threads have stopped. If not, the tracer has ended.
  bool start(bool onlyCaller, bool namesTracer) {
    onlyCaller_ = onlyCaller;
    threads_.clear();
    stage_ = Stage::Starting;
    wasForbidden_ = false;
    id_ = clone([](void *self) { return static_cast<Tracer *>(self)->handOver(); },
                firstStack_.end(), CLONE_VM | CLONE_UNTRACED, this);
    if (id_ < 0)
      return false;
    if (namesTracer)
      prctl(PR_SET_PTRACER, id_);
    enter(Stage::Stopping);
    while (!reaches(Stage::Stopped) && id_ > 0)
      reap(WNOHANG);
    if (hasStoppedAll_ && id_ > 0)
      return true;
    end();
    return false;
  }

  void end() {
    enter(Stage::Resuming);
    reap(0);
  }

  /// Whether the last try failed for want of permission, with no debugger in the way.
  bool wasForbidden() const { return wasForbidden_; }

  /// /proc may number processes as another PID namespace does.
  bool canListThreads() const { return isInOwnProc_; }

private:
  enum class Stage : uint8_t { Starting, Stopping, Stopped, Resuming };

  struct Thread {
    pid_t id = 0;
    bool isRunning = false;
    int pendingSignal = 0;
  };

  void enter(Stage stage) {
    stage_ = stage;
    changed_.ring();
  }

  bool reaches(Stage stage) {
    const Doorbell::Ticket ticket = changed_.ticket();
    if (stage_ < stage)
      changed_.wait(ticket, 20ms);
    return stage_ >= stage;
  }

  void reap(int flags) {
    if (id_ > 0 && systemCall(SYS_wait4, id_, 0, flags | __WALL) != 0)
      id_ = -1;
  }

  // The rest runs in the tracer, which must not allocate.

  /// It shares the program's memory, and Slurm or ps would count that a second time. A process
  /// whose first thread has ended shows none.
  int handOver() {
    const int thread =
        clone([](void *self) { return static_cast<Tracer *>(self)->run(); }, stack_.end(),
              CLONE_VM | CLONE_THREAD | CLONE_SIGHAND | CLONE_FILES | CLONE_FS, this);
    return thread < 0 ? run() : 0;
  }

  int run() {
    systemCall(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != process_)
      return 0;
    // The program may have no descriptor free.
    systemCall(SYS_close, STDIN_FILENO);
    systemCall(SYS_close, STDOUT_FILENO);
    systemCall(SYS_close, STDERR_FILENO);
    while (!reaches(Stage::Stopping))
      continue;
    deadline_ = Clock::now() + LongestWaitForThreads;
    hasStoppedAll_ = onlyCaller_ ? interrupt(caller_) && awaitStops() : stopOthers();
    // The caller could not otherwise ask for that.
    if (onlyCaller_)
      resumeAll();
    enter(Stage::Stopped);
    while (!reaches(Stage::Resuming))
      continue;
    resumeAll();
    return 0;
  }

  bool stopOthers() {
    // This waits for any RemoteWriteLock, and lasts until the tracer ends.
    flock(openInProc(process_, ""), LOCK_EX);
    // A thread may have started another before it stopped.
    for (size_t known = SIZE_MAX; known != threads_.size();) {
      known = threads_.size();
      if (!interruptListed() || !awaitStops())
        return false;
    }
    // If the tracer were killed, the threads would run on into the move and lose their stores.
    for (const Thread &thread : threads_)
      trace(PTRACE_SETOPTIONS, thread.id, 0, PTRACE_O_EXITKILL);
    return true;
  }

  bool interruptListed() {
    const int folder = openInProc(process_, "/task");
    alignas(dirent64) std::array<char, 4096> entries{};
    bool succeeded = true;
    ssize_t bytes = 0;
    while (succeeded &&
           (bytes = systemCall(SYS_getdents64, folder, entries.data(), entries.size())) > 0)
      for (ssize_t offset = 0; offset < bytes && succeeded;) {
        const auto *entry = reinterpret_cast<const dirent64 *>(&entries[offset]);
        const auto id = static_cast<pid_t>(leadingNumber(entry->d_name).value_or(caller_));
        succeeded =
            id == caller_ || std::ranges::count(threads_, id, &Thread::id) > 0 || interrupt(id);
        offset += entry->d_reclen;
      }
    systemCall(SYS_close, folder);
    return succeeded && bytes == 0;
  }

  bool interrupt(pid_t id) {
    if (threads_.size() == threads_.capacity())
      return false;
    const bool isSeized =
        runsProgramCode(id) && trace(PTRACE_SEIZE, id) == 0 && trace(PTRACE_INTERRUPT, id) == 0;
    threads_.push_back({id, isSeized});
    if (isSeized || !runsProgramCode(id))
      return true;
    wasForbidden_ = ProcText(process_, "/status", id).text().find("\nTracerPid:\t0\n") !=
                    std::string_view::npos;
    return false;
  }

  bool awaitStops() {
    for (Thread &thread : threads_)
      while (thread.isRunning) {
        int status = 0;
        const long changed = systemCall(SYS_wait4, thread.id, &status, WNOHANG | __WALL);
        // The end of the first thread is not reported while others live.
        thread.isRunning = changed == 0 && runsProgramCode(thread.id);
        if (changed > 0 && WIFSTOPPED(status)) {
          const bool isForSignal = status >> 16 == 0;
          thread.pendingSignal = isForSignal ? WSTOPSIG(status) : 0;
          BlockingCall::seeThroughStop(thread.id);
        } else if (thread.isRunning) {
          if (Clock::now() >= deadline_)
            return false;
          pauseBriefly();
        }
      }
    return true;
  }

  /// False for a thread that has ended, and for one of io_uring's.
  bool runsProgramCode(pid_t id) const {
    const ProcText line(process_, "/stat", id);
    if (line.text().empty())
      return systemCall(SYS_tgkill, process_, id, 0) == 0;
    const ThreadStat stat = parseThreadStat(line.text());
    return !stat.hasEnded && !stat.isIoWorker;
  }

  void resumeAll() {
    for (const Thread &thread : threads_)
      if (trace(PTRACE_DETACH, thread.id, 0, thread.pendingSignal) == 0 && thread.id == process_ &&
          !onlyCaller_)
        awaitSignalsOfFirstThread();
    threads_.clear();
  }

  /// A signal for the process interrupts its first thread, unless that blocks it. One that came
  /// during the stop would go to whichever thread ran first.
  void awaitSignalsOfFirstThread() const {
    for (const Time deadline = Clock::now() + 100ms;
         hasSignalToTake(ProcText(process_, "/status", process_).text()) &&
         Clock::now() < deadline;)
      pauseBriefly();
  }

  const pid_t process_ = getpid();
  const pid_t caller_ = static_cast<pid_t>(systemCall(SYS_gettid));
  const bool isInOwnProc_ =
      readLink("/proc/thread-self") == fmt::format("{}/task/{}", process_, caller_);
  pid_t id_ = -1;
  bool onlyCaller_ = false;
  bool hasStoppedAll_ = false;
  bool wasForbidden_ = false;
  Time deadline_;
  std::atomic<Stage> stage_ = Stage::Starting;
  Doorbell changed_;
  std::vector<Thread> threads_;
  alignas(16) std::array<char, 32 * KiB> firstStack_;
  alignas(16) std::array<char, 32 * KiB> stack_;
};

StoppedThreads::StoppedThreads() : tracer_(std::make_unique_for_overwrite<Tracer>()) {}
StoppedThreads::~StoppedThreads() { tracer_->end(); }

bool StoppedThreads::stopThreads(bool onlyCaller) {
  // Yama lets a child trace its parent only if the parent names it. That would take the right from
  // whoever has it now, as all ranks have under Open MPI, so it is done only after a refusal.
  return canHideStops() && tracer_->canListThreads() &&
         (tracer_->start(onlyCaller, false) ||
          (tracer_->wasForbidden() && tracer_->start(onlyCaller, true)));
}

RemoteWriteLock::RemoteWriteLock(int process) {
  const ErrnoGuard errnoGuard;
  folder_ = process == getpid() ? -1 : openInProc(process, "");
  if (folder_ >= 0)
    TEMP_FAILURE_RETRY(flock(folder_, LOCK_SH));
}

RemoteWriteLock::~RemoteWriteLock() {
  if (folder_ < 0)
    return;
  const ErrnoGuard errnoGuard;
  // A child that was forked meanwhile would otherwise keep it.
  flock(folder_, LOCK_UN);
  systemCall(SYS_close, folder_);
}

} // namespace pagehint::os
