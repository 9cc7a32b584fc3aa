// Threads that run one loop each have their own stream, and share one budget.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags -pthread %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 96M -- %t
// RUN: %expect %t.json 'blocks_fetched > 400' 'blocks_fetched < 800' 'blocks_evicted > 400'
#include "checks.h"

#include <pthread.h>

enum { Threads = 4, Rounds = 3, Share = 10 << 20 };

static void *addIndices(void *share) {
  long *values = share;
  for (long i = 0; i < Share; i++)
    values[i] += i;
  return NULL;
}

int main(void) {
  long *values = calloc((size_t)Threads * Share, sizeof *values);
  EXPECT(values != NULL);
  for (int round = 0; round < Rounds; round++) {
    pthread_t threads[Threads];
    for (long thread = 0; thread < Threads; thread++)
      EXPECT(pthread_create(&threads[thread], NULL, addIndices, values + thread * Share) == 0);
    for (int thread = 0; thread < Threads; thread++)
      EXPECT(pthread_join(threads[thread], NULL) == 0);
  }
  for (long thread = 0; thread < Threads; thread++)
    for (long i = 0; i < Share; i++)
      EXPECT(values[thread * Share + i] == Rounds * i);
  free(values);
  return 0;
}
