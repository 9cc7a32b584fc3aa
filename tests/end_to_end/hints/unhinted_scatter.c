// Random accesses that nothing hints get small pages. In huge ones these would read over 100 GiB.
// They read about 3, most of it in the second before the runtime is sure: more on a faster disk.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 64M --json --output %t.json -- timeout 300 %t
// RUN: %expect %t.json 'read_bytes < 12000 * MiB'
#include "checks.h"

#include <pagehint/pagehint.h>

PAGEHINT_SKIP_FUNCTION static void checkAtRandom(const uint64_t *words, size_t count) {
  uint64_t state = 1;
  for (int probe = 0; probe < 80000; probe++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    const size_t index = (state >> 24) % count;
    EXPECT(words[index] == patternAt(index, 0));
  }
}

int main(void) {
  const size_t bytes = 256 * MIB;
  uint64_t *words = malloc(bytes);
  fillPattern(words, bytes, 0);
  checkAtRandom(words, bytes / sizeof *words);
  free(words);
  return 0;
}
