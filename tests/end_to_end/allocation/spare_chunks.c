// What the runtime keeps back to save time is never handed out twice, too short or unzeroed, and
// goes back when its thread ends.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'peak_scratch_bytes == 0'
#include "out_of_core.h"

#include <malloc.h>
#include <pthread.h>

static void *useWorkArrays(void *unused) {
  for (size_t round = 0; round < 12; round++) {
    const size_t bytes = 2 * MIB + round / 3 * 9;
    char *volatile first = malloc(bytes);
    char *volatile second = round % 2 == 0 ? malloc(bytes) : calloc(bytes, 1);
    EXPECT(first != second && malloc_usable_size(first) >= bytes &&
           malloc_usable_size(second) >= bytes);
    EXPECT(round % 2 == 0 || holdsOnly(second, bytes, 0));
    fillUnhinted(first, bytes, 1);
    free(second);
    free(first);
  }
  return unused;
}

int main(void) {
  for (int count = 0; count < 40; count++) {
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, useWorkArrays, NULL) == 0 &&
           pthread_join(thread, NULL) == 0);
  }
  uint64_t *array = NULL;
  for (size_t count = 1; count < 20000; count++) {
    array = resized(array, count * 8);
    EXPECT(malloc_usable_size(array) >= count * 8);
    array[count - 1] = patternAt(count - 1, 0);
  }
  EXPECT(holdsPattern(array, 19999 * 8, 0));
  array = resized(array, 64);
  EXPECT(malloc_usable_size(array) < 4096);
  free(array);
  return 0;
}
