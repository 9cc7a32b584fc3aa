// Streams too many for a block each are fetched in smaller pieces, and do not thrash.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.stats pagehint run --limit 64M --json --output %t.json -- %t
// RUN: %expect %t.json 'read_bytes < 450 * MiB'
// RUN: %expect %t.stats 'pages_fetched > 30000'
#include "checks.h"

enum { Streams = 32 };

#define TWO(k) (words[i + (k) * length] + words[i + ((k) + 1) * length])
#define EIGHT(k) (TWO(k) + TWO((k) + 2) + TWO((k) + 4) + TWO((k) + 6))

__attribute__((noinline)) static uint64_t sumAbreast(const uint64_t *words, size_t length) {
  uint64_t sum = 0;
  for (size_t i = 0; i < length; i++)
    sum += EIGHT(0) + EIGHT(8) + EIGHT(16) + EIGHT(24);
  return sum;
}

int main(void) {
  const size_t count = 256 * MIB / sizeof(uint64_t);
  uint64_t *words = malloc(count * sizeof *words);
  fillPattern(words, count * sizeof *words, 0);
  EXPECT(sumAbreast(words, count / Streams) == patternAt(count * (count - 1) / 2, 0));
  free(words);
  return 0;
}
