// The runtime's memory for threads that hint stays a small part of the limit. So many
// threads get single pages: in huge ones they read 600 MiB or more, and are sometimes killed.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 64M --json --output %t.json -- %t
// RUN: %expect %t.json 'read_bytes < 500 * MiB'
#include "checks.h"

#include <pthread.h>

enum { Threads = 800, PartBytes = 256 << 10, Parts = 256 };

static char *data;
static pthread_barrier_t allAlive;

static void *check(void *part) {
  pthread_barrier_wait(&allAlive);
  EXPECT(holdsPattern(part, PartBytes, ((char *)part - data) / 8));
  pthread_barrier_wait(&allAlive);
  return NULL;
}

int main(void) {
  pthread_t threads[Threads];
  data = malloc((size_t)Parts * PartBytes);
  fillPattern(data, (size_t)Parts * PartBytes, 0);
  EXPECT(pthread_barrier_init(&allAlive, NULL, Threads) == 0);
  for (size_t index = 0; index < Threads; index++)
    EXPECT(pthread_create(&threads[index], NULL, check, data + index % Parts * PartBytes) == 0);
  for (size_t index = 0; index < Threads; index++)
    EXPECT(pthread_join(threads[index], NULL) == 0);
  return 0;
}
