// Memory that has to stay ordinary takes no more than it must, and leaves the rest to be paged.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STOP_THREADS=never PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t
// RUN: %expect %t.json 'allocations_migrated == 0' 'block_bytes < MiB' 'blocks_fetched > 100'
#include "checks.h"

#include <pthread.h>
#include <unistd.h>

static void *wakeNowAndThen(void *unused) {
  for (;;)
    usleep(10000);
  return unused;
}

int main(void) {
  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, wakeNowAndThen, NULL) == 0);
  void *early = malloc(52 * MIB);
  fillPattern(early, 52 * MIB, 1);
  void *late = malloc(80 * MIB);
  fillPattern(late, 80 * MIB, 2);
  EXPECT(holdsPattern(early, 52 * MIB, 1) && holdsPattern(late, 80 * MIB, 2));

  // A stack is taken off scratch, without its untouched pages.
  pthread_attr_t attributes;
  void *stack = malloc(80 * MIB);
  EXPECT(pthread_attr_init(&attributes) == 0 &&
         pthread_attr_setstack(&attributes, stack, 80 * MIB) == 0);
  return pthread_create(&thread, &attributes, wakeNowAndThen, NULL);
}
