// Loops that look as if they could be reordered, or their arrays discarded, keep their results.
// REQUIRES: long
// RUN: export OMP_NUM_THREADS=2
// RUN: for level in -O1 -O2; do \
// RUN:   clang %flags $level -fopenmp %s -o %t.plain && %t.plain > %t.expected && \
// RUN:   pagehint-cc %flags $level -fopenmp -fverify-intermediate-code %s -o %t && \
// RUN:   env PAGEHINT_MEMORY_LIMIT=24M PAGEHINT_DISCARD=poison %t | diff %t.expected - && \
// RUN:   env PAGEHINT_REORDER=force PAGEHINT_TUNING=forcedBand=65536 %t | diff %t.expected - || exit 1; done
#include "checks.h"

enum { Rows = 1000, Columns = 2600, Count = Rows * Columns };

__attribute__((noinline)) void readsOneElement(double *a, double *b, long count, long place) {
  for (long i = 0; i < count; i++)
    a[i] = b[i] + a[place];
  for (long i = 0; i < count; i++)
    b[i] = a[i] / 4;
}

__attribute__((noinline)) void sharesInnerLoop(double *a, const double *b, long rows, long width) {
  for (long i = 0; i < rows * width; i++)
    a[i] = b[i] + 1;
#pragma omp parallel
  for (long i = 1; i < rows; i++) {
#pragma omp for
    for (long j = 0; j < width; j++)
      a[i * width + j] += a[(i - 1) * width + j];
  }
}

__attribute__((noinline)) void countsInEachThread(double *a, const double *b, long count, long k) {
  for (long i = 0; i < count; i++)
    a[i] = b[i] + 1;
#pragma omp parallel for schedule(static) firstprivate(k)
  for (long i = 0; i < count; i++)
    a[i] += (double)k++;
}

__attribute__((noinline)) void carriesFirstRow(double *a, long rows, long width) {
  for (long j = 0; j < width; j++) {
    const double top = a[j];
    double addend = 1;
    for (long i = 0; i < rows; i++) {
      a[i * width + j] += addend;
      addend = top;
    }
  }
}

/// Only its IR is of interest.
void scattersThroughResult(int *a, const long *places, int **rows, long count) {
  int *last = a;
  for (long i = 0; i < count; i++) {
    a[places[i]] = (int)i;
    last = rows[i];
    rows[i] = last + 1;
  }
  for (long i = 0; i < count; i++)
    last[places[i]] = (int)i;
}

static void show(const double *a) { printf("%lx\n", (unsigned long)digest(a, Count * sizeof *a)); }

int main(void) {
  double *a = malloc(Count * sizeof *a);
  double *b = malloc(Count * sizeof *b);
  for (long i = 0; i < Count; i++)
    a[i] = b[i] = (double)(i % 5 + 1);
  readsOneElement(a, b, Count, Count / 2);
  show(a);
  sharesInnerLoop(a, b, Rows, Columns);
  show(a);
  countsInEachThread(a, b, Count, 3);
  show(a);
  carriesFirstRow(a, 600, 600);
  show(a);
  free(a);
  free(b);
  return 0;
}
