// A progress line, a clock, a root that sets errno and periodic edges leave the steps joined. The
// summary says what that has saved, and what it means for the program's own times.
// RUN: clang %flags %s -lm -o %t.plain && %t.plain > %t.expected
// RUN: pagehint-cc %flags -g -fverify-intermediate-code %s -lm -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t 2> %t.summary | diff %t.expected -
// RUN: %expect %t.json 'passes_saved >= 15' 'clocks_passed >= 15'
// RUN: FileCheck %s < %t.summary
// CHECK: reordered {{ *[0-9]+}} passes over arrays were saved
// CHECK: clocks {{.*}} within a step are not
#include "checks.h"

#include <errno.h>
#include <math.h>
#include <time.h>

enum { Rows = 3000, Width = 2048, Steps = 24 };

static void wrapEdges(double *grid) {
  for (long column = 0; column < Width; column++) {
    grid[column] = grid[(Rows - 2L) * Width + column];
    grid[(Rows - 1L) * Width + column] = grid[Width + column];
  }
}

__attribute__((noinline)) static void solve(double *now, double *next, clock_t *spent) {
  for (int step = 0; step < Steps; step++) {
    const clock_t start = clock();
    for (long row = 1; row < Rows - 1; row++)
      for (long place = row * Width; place < (row + 1) * Width; place++)
        next[place] = (now[place - Width] + now[place + Width]) / 2 + (sqrt(now[place] - 1) > 2);
    *spent += clock() - start;
    wrapEdges(next);
    printf("step %d\n", step);
    if (step == Steps / 2)
      printf("errno %d\n", errno == EDOM);
    double *old = now;
    now = next;
    next = old;
  }
}

int main(void) {
  const size_t bytes = sizeof(double) * Rows * Width;
  double *now = malloc(bytes);
  double *next = calloc(bytes, 1);
  for (long place = 0; place < (long)Rows * Width; place++)
    now[place] = (double)(place % 1013 % 7);
  clock_t spent = 0;
  errno = 0;
  solve(now, next, &spent);
  printf("%lx\n", (unsigned long)digest(now, bytes));
  free(now);
  free(next);
  return spent < 0;
}
