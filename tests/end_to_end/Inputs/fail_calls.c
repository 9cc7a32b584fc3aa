/* Usage: fail_calls MOST_EACH PROGRAM [ARGUMENT...]
 *
 * Runs a program again and again, and has one of its system calls fail each time: first that call
 * alone, and then every one of its kind from there on. For each kind, up to MOST_EACH positions are
 * tried, spread evenly. Calls count from the program's getsid(-1), in all its threads and children.
 *
 * Each run must succeed, or end with status 3, 71 or 74 and a message. */
#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MostCalls = 512 };

/* These cannot fail as the runtime uses them. write is the only way to say why a program stops. */
static const int Infallible[] = {
    SYS_futex,       SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigpending,   SYS_exit,
    SYS_exit_group,  SYS_getpid,         SYS_gettid,       SYS_geteuid,         SYS_getppid,
    SYS_close,       SYS_wait4,          SYS_rseq,         SYS_set_robust_list, SYS_write,
    SYS_sched_yield, SYS_clock_gettime,  SYS_pause,        SYS_clock_nanosleep, SYS_brk};

static int errorFor(int call) {
  if (call == SYS_openat || call == SYS_memfd_create || call == SYS_fcntl)
    return EMFILE;
  if (call == SYS_fallocate || call == SYS_pwrite64 || call == SYS_ftruncate)
    return ENOSPC;
  if (call == SYS_clone || call == SYS_clone3)
    return EAGAIN;
  if (call == SYS_sync_file_range || call == SYS_pread64)
    return EIO;
  return call == SYS_ptrace ? EPERM : ENOMEM;
}

static void execFiltered(char **command, int messages, int ready) {
  enum { Count = sizeof Infallible / sizeof *Infallible };
  struct sock_filter code[Count + 3] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
  for (int index = 0; index < Count; index++)
    code[1 + index] =
        (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, Infallible[index], Count - index, 0);
  code[Count + 1] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_USER_NOTIF);
  code[Count + 2] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
  const struct sock_fprog program = {Count + 3, code};
  EXPECT(setpgid(0, 0) == 0 && dup2(messages, STDERR_FILENO) >= 0 &&
         prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  // Once a call has been passed on, only a fatal signal ends the wait for its answer.
  const int flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
  const int listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
  EXPECT(write(ready, &listener, sizeof listener) == sizeof listener);
  _exit(execv(command[0], command));
}

struct Fault {
  int call;
  long position;
  int persists;
};

/* Returns whether the run ended well. */
static int run(char **command, struct Fault fault, long *counts) {
  const int messages = memfd_create("messages", 0);
  int ready[2];
  EXPECT(pipe2(ready, O_CLOEXEC) == 0);
  const pid_t child = fork();
  if (child == 0)
    execFiltered(command, messages, ready[1]);
  int listener = -1;
  EXPECT(read(ready[0], &listener, sizeof listener) == sizeof listener);
  const int process = (int)syscall(SYS_pidfd_open, child, 0);
  EXPECT((listener = (int)syscall(SYS_pidfd_getfd, process, listener, 0)) >= 0);

  struct pollfd events[] = {{listener, POLLIN, 0}, {process, POLLIN, 0}};
  const time_t deadline = time(NULL) + 60;
  for (int isCounting = 0;
       poll(events, 2, 1000) >= 0 && !events[1].revents && time(NULL) < deadline;) {
    struct seccomp_notif call = {0};
    if ((events[0].revents & POLLIN) == 0 || ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0)
      continue;
    const long position = isCounting && call.data.nr < MostCalls ? counts[call.data.nr]++ : -1;
    isCounting |= call.data.nr == SYS_getsid;
    // Nothing can refuse to let go of a thread that has stopped.
    const int isDetach = call.data.nr == SYS_ptrace && call.data.args[0] == PTRACE_DETACH;
    const int fails = call.data.nr == fault.call && !isDetach &&
                      (fault.persists ? position >= fault.position : position == fault.position);
    struct seccomp_notif_resp answer = {.id = call.id,
                                        .error = fails ? -errorFor(fault.call) : 0,
                                        .flags = fails ? 0 : SECCOMP_USER_NOTIF_FLAG_CONTINUE};
    ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  }
  int status = 0;
  kill(-child, SIGKILL);
  EXPECT(waitpid(child, &status, 0) == child);

  char text[1024] = "";
  const int code = WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
  const int hasMessage = pread(messages, text, sizeof text - 1, 0) > 0;
  const int isGood = code == 0 || ((code == 3 || code == 71 || code == 74) && hasMessage);
  if (!isGood)
    printf("call %d, %s %ld: status %d\n%s", fault.call, fault.persists ? "from" : "at",
           fault.position, code, text);
  const int descriptors[] = {messages, ready[0], ready[1], listener, process};
  for (size_t index = 0; index < sizeof descriptors / sizeof *descriptors; index++)
    close(descriptors[index]);
  return isGood;
}

int main(int argc, char **argv) {
  EXPECT(argc >= 3 && setvbuf(stdout, NULL, _IOLBF, 0) == 0);
  const long mostEach = atol(argv[1]);
  long counts[MostCalls] = {0};
  EXPECT(run(argv + 2, (struct Fault){.call = -1}, counts));
  int runs = 0;
  int failures = 0;
  for (int call = 0; call < MostCalls; call++) {
    const long tries = counts[call] < mostEach ? counts[call] : mostEach;
    for (long attempt = 0; attempt < 2 * tries; attempt++, runs++) {
      long unused[MostCalls] = {0};
      const long position = (attempt / 2 * 2 + 1) * counts[call] / (2 * tries);
      failures += !run(argv + 2, (struct Fault){call, position, attempt % 2 == 1}, unused);
    }
  }
  printf("%d runs, %d failures\n", runs, failures);
  return failures != 0;
}
