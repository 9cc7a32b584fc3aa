// The outer loop of a nest hints, unless the runtime finds its footprint too large.
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=2 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=OUTER
// RUN: env STRIP=100 WINDOW=100 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=INNER
#include <stdio.h>

extern const char *recordedArray;

__attribute__((noinline)) long neighbours(const long *grid, int rows, int columns) {
  long total = 0;
  for (int i = 1; i < rows - 1; i++)
    for (int j = 0; j < columns; j++)
      total += grid[(i - 1) * columns + j] - grid[(i + 1) * columns + j];
  return total;
}

// Rows of 80 bytes, three of them in use at once.
// OUTER:      plan step 80 window 240
// OUTER-NEXT: prefetch 0 +480 read
// OUTER-NEXT: prefetch 320 +160 read
// OUTER-NEXT: release 0 +160 priority 0
// OUTER-NEXT: release 160 +320 priority 0
// OUTER-NEXT: total 0

// INNER:      plan step 80 window 240
// INNER-NEXT: plan step 8 window 8
// INNER-NEXT: prefetch 0 +80 read
// INNER-NEXT: plan step 8 window 8
// INNER-NEXT: prefetch 160 +80 read
// INNER-NEXT: release 0 +80 priority 0
// INNER-NEXT: release 160 +80 priority 0

int main(int argc, char **argv) {
  (void)argv;
  static long grid[60];
  long *volatile opaque = grid;
  recordedArray = (const char *)grid;
  printf("total %ld\n", neighbours(opaque, 6 * argc, 10 * argc));
  return 0;
}
