// Scratch and helper threads do not show in what a process can observe of itself.
// RUN: pagehint-cc %flags %s -o %t
// RUN: rm -rf %t.stats && mkdir %t.stats
// RUN: env PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_STATS=%t.stats/%%p.json timeout 120 %t | FileCheck %s
// RUN: ls %t.stats | count 2
// RUN: for file in %t.stats/*; do %expect $file 'blocks_fetched > 50' || exit 1; done
#include "checks.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 128 * MIB;

static void childAndParentKeepTheirOwnWrites(void *data) {
  int go[2];
  EXPECT(pipe(go) == 0);
  const pid_t child = fork();
  if (child == 0) {
    char byte = 0;
    EXPECT(read(go[0], &byte, 1) == 1 && holdsPattern(data, Bytes, 1));
    fillPattern(data, Bytes, 3);
    EXPECT(holdsPattern(data, Bytes, 3));
    free(data);
    exit(0);
  }
  fillPattern(data, Bytes, 2);
  int status = 1;
  EXPECT(write(go[1], "!", 1) == 1 && waitpid(child, &status, 0) == child && status == 0);
  EXPECT(holdsPattern(data, Bytes, 2));
}

/* A helper that took the signal would end the process. */
static void helpersTakeNoSignals(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGUSR1);
  int number = 0;
  EXPECT(sigprocmask(SIG_BLOCK, &signals, NULL) == 0 && kill(getpid(), SIGUSR1) == 0);
  EXPECT(sigwait(&signals, &number) == 0);
}

static void descriptorsMayAllBeClosed(void *data) {
  closefrom(3);
  void *more = malloc(Bytes);
  fillPattern(more, Bytes, 4);
  EXPECT(holdsPattern(data, Bytes, 2) && holdsPattern(more, Bytes, 4));
  EXPECT(open("/dev/null", O_RDONLY) == 3);
  free(more);
}

int main(void) {
  void *data = malloc(Bytes);
  fillPattern(data, Bytes, 1);
  childAndParentKeepTheirOwnWrites(data);
  helpersTakeNoSignals();
  descriptorsMayAllBeClosed(data);
  free(data);
  // CHECK: flushed by the last thread
  puts("flushed by the last thread");
  pthread_exit(NULL);
}
