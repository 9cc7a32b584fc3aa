// An allocation stays where it is while a device could write to it, or a thread or a signal handler
// that cannot be stopped.
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_STATS=%t.json
// RUN: %t aio && %expect %t.json 'allocations_migrated == 0'
// RUN: export PAGEHINT_STOP_THREADS=never
// RUN: %t nothing && %expect %t.json 'allocations_migrated == 1'
// RUN: %t handler && %expect %t.json 'allocations_migrated == 0'
// RUN: cp %t %T/iou-wrk-1 && %T/iou-wrk-1 running && %expect %t.json 'allocations_migrated == 0'
#include "checks.h"

#include <linux/aio_abi.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static void ignore(int number) { (void)number; }

static void *idle(void *never) {
  sem_wait(never);
  return NULL;
}

static void *run(void *nothing) {
  while (usleep(1000) == 0)
    continue;
  return nothing;
}

static void *join(void *first) {
  pthread_join(*(pthread_t *)first, NULL);
  return NULL;
}

int main(int argc, char **argv) {
  static sem_t never;
  pthread_t worker;
  aio_context_t context = 0;
  EXPECT(argc == 2 && sem_init(&never, 0, 0) == 0);
  EXPECT(pthread_create(&worker, NULL, strcmp(argv[1], "running") == 0 ? run : idle, &never) == 0);
  static pthread_t first;
  first = pthread_self();
  EXPECT(pthread_create(&worker, NULL, join, &first) == 0);
  if (strcmp(argv[1], "handler") == 0)
    signal(SIGALRM, ignore);
  if (strcmp(argv[1], "aio") == 0)
    EXPECT(syscall(SYS_io_setup, 1, &context) == 0);

  void *early = malloc(40 * MIB);
  fillPattern(early, 40 * MIB, 0);
  void *volatile late = malloc(100 * MIB);
  EXPECT(late != NULL && holdsPattern(early, 40 * MIB, 0));
  free(late);
  free(early);
  return 0;
}
