#include "process/child_process.h"

#include "os/files.h"
#include "process/execute.h"
#include "support/text.h"

#include <array>
#include <cerrno>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace pagehint {
namespace {

// As shells have them.
constexpr int CannotExecuteStatus = 126;
constexpr int NotFoundStatus = 127;
constexpr int SignalStatusBase = 128;

constexpr Duration TimeToStop = std::chrono::seconds(10);

/// It includes the children that have been waited for.
size_t cancelledWrites() {
  return fieldValue(os::readFile("/proc/self/io").value_or(""), "cancelled_write_bytes")
      .value_or(0);
}

} // namespace

Supervisor::Supervisor() {
  sigfillset(&passedOn_);
  // Job control acts on the whole process group, this process included.
  for (const int number : {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT})
    sigdelset(&passedOn_, number);
  sigprocmask(SIG_BLOCK, &passedOn_, &previousMask_);
  // An ignored SIGCHLD is inherited, and would throw the command's status away.
  const struct sigaction byDefault = {};
  sigaction(SIGCHLD, &byDefault, &previousChildAction_);
}

Supervisor::~Supervisor() {
  // One that is still pending, such as the summary's SIGPIPE, would replace the command's status.
  const timespec noWait{};
  while (sigtimedwait(&passedOn_, nullptr, &noWait) > 0) {
  }
  sigaction(SIGCHLD, &previousChildAction_, nullptr);
  sigprocmask(SIG_SETMASK, &previousMask_, nullptr);
}

Outcome Supervisor::run(std::vector<std::string> command, const Prepare &prepare,
                        std::optional<Duration> patience, const Watch &watch) const {
  std::array<int, 2> failurePipe{};
  const size_t cancelledBefore = cancelledWrites();
  const Time start = Clock::now();
  const pid_t child = pipe2(failurePipe.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0)
    throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (child == 0)
    becomeCommand(command, prepare, failurePipe[1]);
  close(failurePipe[1]);
  char failure = 0;
  Outcome outcome{.started = read(os::Descriptor(failurePipe[0]).number(), &failure, 1) == 0};

  Time nextLook;
  rusage usage{};
  while (wait4(child, &outcome.waitStatus, WNOHANG, &usage) == 0) {
    siginfo_t info{};
    if (watch && Clock::now() >= nextLook)
      nextLook = Clock::now() + watch(child);
    const timespec tick{.tv_nsec = 20'000'000};
    const int number = sigtimedwait(&passedOn_, &info, patience || watch ? &tick : nullptr);
    if (patience && Clock::now() - start > *patience) {
      // A launcher needs the chance to stop what it has started.
      kill(child, std::exchange(outcome.wasTooSlow, true) ? SIGKILL : SIGTERM);
      *patience += TimeToStop;
    }
    if ((number == SIGINT || number == SIGTERM || number == SIGHUP || number == SIGQUIT) &&
        info.si_pid != child)
      outcome.interruption = number;
    // The terminal signals the command itself, except that a hang-up goes to the session leader.
    const bool reachedCommand = info.si_code == SI_KERNEL && number != SIGHUP && number != SIGALRM;
    if (number > 0 && number != SIGCHLD && !reachedCommand && info.si_pid != child)
      kill(child, number);
  }
  outcome.elapsed = Clock::now() - start;
  outcome.usage = os::usageIn(usage);
  outcome.cancelledBytes = cancelledWrites() - cancelledBefore;
  return outcome;
}

void Supervisor::becomeCommand(std::vector<std::string> &command, const Prepare &prepare,
                               int failurePipe) const {
  // The one signal that cannot be passed on.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sigaction(SIGCHLD, &previousChildAction_, nullptr);
  sigprocmask(SIG_SETMASK, &previousMask_, nullptr);
  int status = OwnFailureStatus;
  if (const std::optional<Error> error = prepare()) {
    os::report(error->message);
  } else {
    execute(command);
    status = errno == ENOENT ? NotFoundStatus : CannotExecuteStatus;
    os::report(fmt::format("cannot run '{}': {}", command.front(), os::describeError(errno)));
  }
  [[maybe_unused]] const ssize_t ignored = write(failurePipe, "!", 1);
  _exit(status);
}

std::optional<std::string> outputOf(std::vector<std::string> command, std::string_view input) {
  const os::Descriptor given(memfd_create("input", MFD_CLOEXEC));
  const os::Descriptor taken(memfd_create("output", MFD_CLOEXEC));
  if (!taken || !os::writeAll(given.number(), input) || lseek(given.number(), 0, SEEK_SET) != 0)
    return std::nullopt;
  // A Supervisor would take the signals that are meant for a command which is being watched.
  const struct sigaction byDefault = {};
  struct sigaction onChild = {};
  sigaction(SIGCHLD, &byDefault, &onChild);
  const pid_t child = fork();
  if (child == 0) {
    dup2(given.number(), STDIN_FILENO);
    dup2(taken.number(), STDOUT_FILENO);
    dup2(os::Descriptor(open("/dev/null", O_WRONLY | O_CLOEXEC)).number(), STDERR_FILENO);
    execute(command);
    _exit(NotFoundStatus);
  }
  int status = 0;
  const bool hasSucceeded = child > 0 && waitpid(child, &status, 0) == child && status == 0;
  sigaction(SIGCHLD, &onChild, nullptr);
  if (!hasSucceeded)
    return std::nullopt;
  return os::readFile(fmt::format("/proc/self/fd/{}", taken.number()));
}

int imitateEnd(int waitStatus) {
  if (!WIFSIGNALED(waitStatus))
    return WEXITSTATUS(waitStatus);
  const int number = WTERMSIG(waitStatus);
  // A core dump of this process would overwrite the command's.
  prctl(PR_SET_DUMPABLE, 0);
  signal(number, SIG_DFL);
  raise(number);
  return SignalStatusBase + number;
}

} // namespace pagehint
