// Sweeping data D again and again in a budget M rereads at most 1.15 (D - M) each time, though the
// compiler sees only one call of a function that sweeps row by row.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 128M -- %t
// RUN: %expect %t.json 'blocks_fetched > 2000' \
// RUN:   '(blocks_fetched * block_bytes - 384 * MiB) / 20 <= 1.15 * (384 * MiB - budget_bytes)'
#include "checks.h"

enum { RowWords = 1000 };

__attribute__((noinline)) static uint64_t sumRow(const uint64_t *row) {
  uint64_t sum = 0;
  for (int j = 0; j < RowWords; j++)
    sum += row[j];
  return sum;
}

int main(void) {
  const size_t rows = 384 * MIB / sizeof(uint64_t) / RowWords;
  const size_t count = rows * RowWords;
  uint64_t *words = malloc(count * sizeof *words);
  fillPattern(words, count * sizeof *words, 0);
  for (int sweep = 0; sweep < 20; sweep++) {
    uint64_t sum = 0;
    for (size_t row = 0; row < rows; row++)
      sum += sumRow(words + row * RowWords);
    EXPECT(sum == patternAt(count * (count - 1) / 2, 0));
    __asm__ volatile("" ::: "memory");
  }
  free(words);
  return 0;
}
