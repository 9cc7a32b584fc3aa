// Overlapping arrays keep their order of accesses under an outer loop whose count is only a guess.
// RUN: clang %flags -O0 %s %recorder -o %t && %t > %t.expected
// RUN: clang %flags -fplugin=%plugin -Rpass=loop-vectorize %s %recorder -o %t 2>&1 | FileCheck %s
// RUN: for strip in 0 7 1000000000000000000; do env STRIP=$strip %t | diff %t.expected - || exit 1; done
// CHECK: vectorized loop
#include "checks.h"

enum { Width = 128 };

__attribute__((noinline)) void mix(const uint64_t *from, uint64_t *to, size_t rows, int step) {
  for (size_t i = 0; i < rows; i += step)
    for (int j = step; j < Width - step; j++)
      to[i * Width + j] = from[i * Width + j] ^ from[i * Width + j + 9];
}

int main(void) {
  static uint64_t words[41 * Width];
  fillPattern(words, sizeof words, 0);
  mix(words, words + 3, 40, 3);
  printf("%llx\n", (unsigned long long)digest(words, sizeof words));
  return 0;
}
