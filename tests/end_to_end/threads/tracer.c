// The process that stops the threads shows no memory, and takes the program with it if it is
// killed. A signal that comes during a stop goes to the first thread.
// REQUIRES: ptrace
// RUN: pagehint-cc %flags %s -o %t && export PAGEHINT_MEMORY_LIMIT=32M
// RUN: %t signal
// RUN: status=0; %t kill || status=$?; test $status = 137
#include "forced_moves.h"
#include "out_of_core.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

static pid_t program;
static atomic_int handlerThread;

/// The number after a name in a process's status, or 0.
static long statusOf(long process, const char *name) {
  char text[4096] = "";
  snprintf(text, sizeof text, "/proc/%ld/status", process);
  const int file = open(text, O_RDONLY);
  const ssize_t bytes = read(file, text, sizeof text - 1);
  close(file);
  const char *field = bytes > 0 ? strstr(text, name) : NULL;
  return field != NULL ? strtol(field + strlen(name), NULL, 10) : 0;
}

/// Freezes the tracer at a moment when it has stopped all threads, and returns its id.
static pid_t catchTracer(void) {
  for (;;) {
    const pid_t tracer = (pid_t)statusOf(statusOf(program, "TracerPid:"), "Tgid:");
    if (tracer == 0 || kill(tracer, SIGSTOP) != 0)
      continue;
    usleep(50000);
    // The move is over only if it could start, and its thread then waits for the tracer to end.
    char command[100];
    snprintf(command, sizeof command, "grep -qx do_wait /proc/%d/task/*/wchan", program);
    if (statusOf(program, "TracerPid:") != 0 && system(command) == 0) // NOLINT(cert-env33-c)
      return tracer;
    kill(tracer, SIGCONT);
  }
}

static void watch(const char *kind) {
  const pid_t tracer = catchTracer();
  EXPECT(statusOf(tracer, "VmRSS:") == 0);
  kill(strcmp(kind, "kill") == 0 ? tracer : program, strcmp(kind, "kill") == 0 ? SIGKILL : SIGUSR1);
  kill(tracer, SIGCONT);
  _exit(0);
}

static void noteThread(int number) {
  (void)number;
  handlerThread = gettid(); // NOLINT(bugprone-signal-handler)
}

static void *moveUntilSignalled(void *unused) {
  while (handlerThread == 0)
    forceMove();
  return unused;
}

int main(int count, char **arguments) {
  EXPECT(count == 2);
  program = getpid();
  signal(SIGUSR1, noteThread);
  const pid_t watcher = fork();
  if (watcher == 0)
    watch(arguments[1]);
  pthread_t mover;
  EXPECT(pthread_create(&mover, NULL, moveUntilSignalled, NULL) == 0);
  pthread_join(mover, NULL);
  expectSuccess(watcher);
  EXPECT(handlerThread == program);
  return 0;
}
