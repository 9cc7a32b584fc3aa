// An allocation that another thread is writing is never moved under it.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'allocations_migrated == 0' 'scratch_allocations == 1'
#include "checks.h"

#include <pthread.h>
#include <stdatomic.h>

enum { Pages = 10000, PageWords = 512 };

static atomic_int stopping;
static long rounds;

static void *count(void *memory) {
  volatile long *words = memory;
  for (; !stopping; rounds++)
    for (long page = 0; page < Pages; page++)
      words[page * PageWords]++;
  return NULL;
}

int main(void) {
  long *words = calloc(Pages, PageWords * sizeof *words);
  pthread_t counter;
  EXPECT(pthread_create(&counter, NULL, count, words) == 0);
  void *late = malloc(128 * MIB);
  fillPattern(late, 128 * MIB, 0);
  stopping = 1;
  pthread_join(counter, NULL);
  for (long page = 0; page < Pages; page++)
    EXPECT(words[page * PageWords] == rounds);
  EXPECT(holdsPattern(late, 128 * MIB, 0));
  free(late);
  free(words);
  return 0;
}
