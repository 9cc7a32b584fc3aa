// Whichever copies are withdrawn for fear of their rounding, the rest still give the plain result.
// DEFINE: %{flags} = %flags -ffast-math -fopenmp
// RUN: clang %{flags} %s -o %t.plain && %t.plain > %t.expected
// DEFINE: %{names} =
// DEFINE: %{check} = clang %{flags} -fplugin=%plugin -mllvm '-pagehint-withdraw=%{names}' \
// DEFINE:     -Rpass-missed=pagehint %s -L%libraries -Wl,-rpath,%libraries -lpagehint -o %t 2> %t.remarks \
// DEFINE:   && env OMP_NUM_THREADS=2 PAGEHINT_REORDER=force PAGEHINT_STATS=%t.json %t | diff %t.expected -
//
// Each step has three nests, and the first digest may join them.
// REDEFINE: %{names} = ^$
// RUN: %{check} && not grep 'after all' %t.remarks
// RUN: %expect %t.json 'nests_deferred >= 18'
//
// A function that is entered while its caller's nest waits must first run that.
// REDEFINE: %{names} = ^smooth.deferring$
// RUN: %{check} && grep 'function left unchanged after all' %t.remarks | count 1
// RUN: %expect %t.json '12 <= nests_deferred <= 13'
//
// REDEFINE: %{names} = ^smooth.*band
// RUN: %{check} && grep 'nest not reordered after all' %t.remarks | count 1
// RUN: %expect %t.json '12 <= nests_deferred <= 13'
//
// An offer may do arithmetic of its own.
// REDEFINE: %{names} = serial$
// RUN: %{check} && grep 'nest not reordered after all' %t.remarks | count 1
// RUN: %expect %t.json '12 <= nests_deferred <= 13'
//
// REDEFINE: %{names} = .
// RUN: %{check} && %expect %t.json 'nests_deferred <= 1'
#include "checks.h"

enum { Rows = 600, Columns = 500, Steps = 6 };

__attribute__((noinline)) void smooth(double *restrict to, const double *restrict from) {
  for (long i = 1; i < (long)Rows * Columns - 1; i++)
    to[i] = (from[i - 1] + from[i] + from[i + 1] + to[i]) * 0.24;
}

__attribute__((noinline)) void advance(double *restrict now, double *restrict next, double width,
                                       int steps) {
  for (int step = 0; step < steps; step++) {
    for (long i = 0; i < (long)Rows * Columns; i++)
      now[i] = now[i] * 0.5 + next[i] * 0.4 + 0.1;
    smooth(next, now);
#pragma omp parallel for firstprivate(width, now, next)
    for (long row = 0; row < Rows; row++)
      for (long column = 0; column < Columns; column++)
        now[row * Columns + column] += next[row * Columns + column] / (width * width);
  }
}

int main(int count, char **arguments) {
  (void)arguments;
  const size_t bytes = sizeof(double) * Rows * Columns;
  double *now = calloc(1, bytes);
  double *next = calloc(1, bytes);
  for (volatile long i = 0; i < (long)Rows * Columns; i++)
    now[i] = (double)(patternAt(i, 1) % 1009);
  advance(now, next, 6.0 + count, Steps * count);
  printf("%llx %llx\n", (unsigned long long)digest(now, bytes),
         (unsigned long long)digest(next, bytes));
  free(now);
  free(next);
  return 0;
}
