// The nearest-neighbour example of "Taming the Memory Hogs", figure 3. One binary keeps three rows
// in memory if they fit, and otherwise only the edges of the square.
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=1 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=ROWS
// RUN: env STRIP=100 WINDOW=100 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=EDGES

extern const char *recordedArray;

__attribute__((noinline)) void average(long n, double a[n][n]) {
  for (long i = 1; i < n - 1; i++)
    for (long j = 1; j < n - 1; j++)
      a[i][j] = (a[i + 1][j - 1] + a[i + 1][j] + a[i + 1][j + 1] + a[i][j - 1] + a[i][j] +
                 a[i][j + 1] + a[i - 1][j - 1] + a[i - 1][j] + a[i - 1][j + 1]) /
                9.0;
}

// Rows are 80 bytes. Row i + 1 is prefetched, and row i - 1 released.
// ROWS:      plan step 80 window 240
// ROWS-NEXT: prefetch 0 +800 write
// ROWS-NEXT: prefetch 240 +560 write
// ROWS-NEXT: release 0 +80 priority 0
// ROWS-NEXT: prefetch 320 +480 write
// ROWS-NEXT: release 80 +80 priority 0

// Each of the three rows is a stream.
// EDGES:      plan step 80 window 240
// EDGES-DAG:  prefetch 1{{[67][068]}} +{{[0-9]+}} read
// EDGES-DAG:  prefetch {{8[08]|96}} +{{[0-9]+}} write
// EDGES-DAG:  prefetch {{0|8|16}} +{{[0-9]+}} read
// EDGES:      release {{.*}}

int main(int argc, char **argv) {
  (void)argv;
  static double grid[100];
  void *volatile opaque = grid;
  recordedArray = (const char *)grid;
  average(10L * argc, opaque);
  return 0;
}
