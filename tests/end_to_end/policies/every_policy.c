// No policy changes a result, while sampling drops page tables under threads that store.
// RUN: pagehint-cc %flags -pthread %s -o %t
// RUN: pagehint compile-policy %project/examples/policies/index_tree.c -o %t.so
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json %t fifo lru mru lfu random clock \
// RUN:   sfifo 2q lru2 two-list aging aging-exp round-robin adaptive %t.so 2>&1 | FileCheck %s
// RUN: %expect %t.json 'policy_evictions > 100' 'references_sampled > 100' 'victims_refused == 0'
// CHECK: pagehint_set_policy: 'best' names no policy
#include "resident_bytes.h"

#include <pagehint/pagehint.h>
#include <pthread.h>
#include <unistd.h>

enum { Words = 12 << 20, Stride = 512 };

static uint64_t *words;
static uint64_t pass;

PAGEHINT_SKIP_FUNCTION static void *countInHalf(void *first) {
  for (uint64_t *word = first; word < (uint64_t *)first + Words / 2; word += Stride)
    EXPECT((*word)++ == pass);
  return NULL;
}

/* A pass is so short that the helper could otherwise miss a policy's turn. */
static void awaitEvictions(void) {
  for (int tries = 0; residentBytes(words, Words * sizeof *words) > 64 * MIB; tries++) {
    EXPECT(tries < 6000);
    usleep(10000);
  }
}

int main(int argc, char **argv) {
  words = calloc(Words, sizeof *words);
  EXPECT(pagehint_set_policy(words, Words * sizeof *words, "best") == -1);
  for (int index = 1; index < argc; index++, pass++) {
    EXPECT(pagehint_set_policy(words, Words * sizeof *words, argv[index]) == 0);
    EXPECT(pagehint_set_policy(words, Words, NULL) == 0);
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, countInHalf, words + Words / 2) == 0);
    countInHalf(words);
    EXPECT(pthread_join(thread, NULL) == 0);
    awaitEvictions();
  }
  free(words);
  return 0;
}
