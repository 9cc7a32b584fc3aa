// Any thread may end the process while others allocate and sweep.
// RUN: pagehint-cc %flags %s -o %t
// RUN: for delay in 0 3 20 90 250; do rm -f %t.json; \
// RUN:   (env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json timeout 60 %t $delay; test $? = 7) | \
// RUN:   FileCheck %s && %expect %t.json 'scratch_allocations > 0' || exit 1; done
// CHECK: flushed
#include "checks.h"

#include <pthread.h>
#include <unistd.h>

static const size_t Bytes = 40 * MIB;

static void *sweepForEver(void *unused) {
  for (;;) {
    void *data = malloc(Bytes);
    fillPattern(data, Bytes, 1);
    EXPECT(holdsPattern(data, Bytes, 1));
    free(data);
  }
  return unused;
}

static void *exitAfter(void *milliseconds) {
  usleep(atoi(milliseconds) * 1000);
  char *text = malloc(Bytes);
  sprintf(text + MIB, "flushed");
  puts(text + MIB);
  exit(7);
}

int main(int argc, char **argv) {
  pthread_t thread;
  EXPECT(argc == 2 && pthread_create(&thread, NULL, sweepForEver, NULL) == 0);
  EXPECT(pthread_create(&thread, NULL, exitAfter, argv[1]) == 0);
  sweepForEver(NULL);
}
