// Where a program's standard streams lead makes no difference to it.
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=32M
// RUN: for files in 1024 256 16; do (ulimit -n $files && %t closed) || exit 1; done
// RUN: env PAGEHINT_SCRATCH_DIR=%t.missing %t broken
// RUN: env PAGEHINT_SCRATCH_DIR=%t.missing %t congested
// RUN: (ulimit -f 0 && env PAGEHINT_STATS=%t.json %t full 2>%t.messages)
#include "checks.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { Bytes = 48 << 20 };

static void printsToClosedOutput(void) {
  EXPECT(close(STDIN_FILENO) == 0 && close(STDOUT_FILENO) == 0);
  void *data = calloc(Bytes, 1);
  EXPECT(data != NULL && write(STDIN_FILENO, "?", 1) < 0 && write(STDOUT_FILENO, "?", 1) < 0);
  EXPECT(digest(data, Bytes) == 0);
  free(data);
}

static void causeMessage(void) {
  void *volatile unpaged = malloc(Bytes);
  EXPECT(unpaged != NULL);
  free(unpaged);
}

static void nobodyReadsMessages(void) {
  int ends[2];
  EXPECT(pipe(ends) == 0 && close(ends[0]) == 0 && dup2(ends[1], STDERR_FILENO) >= 0);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigprocmask(SIG_UNBLOCK, &signals, NULL);
  // A process is warned only once.
  const pid_t child = fork();
  if (child == 0) {
    causeMessage();
    _exit(0);
  }
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);

  // One that the program has raised itself is still its own.
  EXPECT(sigprocmask(SIG_BLOCK, &signals, NULL) == 0 && raise(SIGPIPE) == 0);
  causeMessage();
  EXPECT(sigpending(&signals) == 0 && sigismember(&signals, SIGPIPE));
}

static void messageWaitsForASlowReader(void) {
  int ends[2];
  EXPECT(pipe(ends) == 0 && fcntl(ends[1], F_SETFL, O_NONBLOCK) == 0);
  while (write(ends[1], "\n", 1) == 1)
    continue;
  const pid_t child = fork();
  if (child == 0) {
    dup2(ends[1], STDERR_FILENO);
    causeMessage();
    _exit(0);
  }
  EXPECT(close(ends[1]) == 0 && usleep(100000) == 0);
  char letter = '\n';
  while (letter == '\n' && read(ends[0], &letter, 1) == 1)
    continue;
  int status = 1;
  EXPECT(letter == 'p' && waitpid(child, &status, 0) == child && status == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  signal(SIGPIPE, SIG_DFL);
  signal(SIGXFSZ, SIG_DFL);
  if (strcmp(argv[1], "closed") == 0)
    printsToClosedOutput();
  else if (strcmp(argv[1], "broken") == 0)
    nobodyReadsMessages();
  else if (strcmp(argv[1], "congested") == 0)
    messageWaitsForASlowReader();
  else
    causeMessage();
  return 0;
}
