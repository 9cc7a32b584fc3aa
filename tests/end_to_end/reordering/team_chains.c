// A region that cannot be split still joins its steps: each thread defers its own shares.
// REQUIRES: long
// RUN: clang %flags -fopenmp %s -lm -o %t.plain
// RUN: pagehint-cc %flags -fopenmp -g -fverify-intermediate-code %s -lm -o %t
// RUN: export PAGEHINT_STATS=%t.json OMP_WAIT_POLICY=passive
// RUN: for form in 0 1 2; do for threads in 1 2 3; do export OMP_NUM_THREADS=$threads; \
// RUN:   %t.plain $form > %t.expected && \
// RUN:   PAGEHINT_REORDER=force PAGEHINT_TUNING=forcedBand=65536 %t $form | diff %t.expected - && \
// RUN:   PAGEHINT_MEMORY_LIMIT=64M %t $form | diff %t.expected - && \
// RUN:   %expect %t.json "passes_saved >= 8 * $threads" || exit 1; done; done
// RUN: %t.plain 3 > %t.expected && PAGEHINT_MEMORY_LIMIT=64M %t 3 | diff %t.expected -
#include "checks.h"

#include <fenv.h>
#include <omp.h>
#include <string.h>

enum { Steps = 16, Rows = 4000, Width = 2048 };

static double *now, *next;
static _Thread_local double ownRate;

__attribute__((noinline)) static void relax(const double *from, double *to) {
#pragma omp for
  for (long row = 1; row < Rows - 1; row++)
    for (long place = row * Width; place < (row + 1) * Width; place++)
      to[place] = from[place - Width] / 3 + from[place + Width] * 0.7;
}

__attribute__((noinline)) static void finishStep(int step) {
#pragma omp single
  {
    memcpy(next, next + (Rows - 2L) * Width, Width * sizeof *next);
    double *old = now;
    now = next;
    next = old;
    if (step == Steps - 2)
      printf("%lx\n", (unsigned long)digest(now, sizeof *now * Rows * Width));
  }
}

static void orphaned(void) {
#pragma omp parallel
  for (int step = 0; step < Steps; step++) {
    relax(now, next);
    finishStep(step);
  }
}

/// Each thread also rounds in its own way, whichever runs its rows.
static void byHand(void) {
#pragma omp parallel
  {
    fesetround(omp_get_thread_num() % 2 == 0 ? FE_UPWARD : FE_DOWNWARD);
    const long first = 1 + (Rows - 2L) * omp_get_thread_num() / omp_get_num_threads();
    const long end = 1 + (Rows - 2L) * (omp_get_thread_num() + 1) / omp_get_num_threads();
    for (int step = 0; step < Steps; step++) {
      const double *from = step % 2 == 0 ? now : next;
      double *to = step % 2 == 0 ? next : now;
      for (long row = first; row < end; row++)
        for (long column = 0; column < Width; column++)
          to[row * Width + column] =
              from[(row - 1) * Width + column] / 3 + from[(row + 1) * Width + column] * 0.7;
#pragma omp barrier
    }
  }
}

static void timed(void) {
  double spent = 0;
#pragma omp parallel reduction(+ : spent)
  for (int step = 0; step < Steps; step++) {
    const double start = omp_get_wtime();
    relax(step % 2 == 0 ? now : next, step % 2 == 0 ? next : now);
    spent += omp_get_wtime() - start;
#pragma omp master
    printf("step %d on %d threads\n", step, omp_get_num_threads());
  }
  EXPECT(spent >= 0);
}

/// No other thread may run a nest that reads this one's variables.
static void threadLocal(void) {
#pragma omp parallel
  {
    ownRate = 1.0 / (3 + omp_get_thread_num());
    for (int step = 0; step < Steps; step++) {
      const double *from = step % 2 == 0 ? now : next;
      double *to = step % 2 == 0 ? next : now;
#pragma omp for
      for (long place = Width; place < (Rows - 1L) * Width; place++)
        to[place] = from[place - Width] * ownRate + from[place + Width] * 0.7;
    }
  }
}

int main(int count, char **arguments) {
  static void (*const Forms[])(void) = {orphaned, byHand, timed, threadLocal};
  EXPECT(count == 2);
  const size_t bytes = sizeof *now * Rows * Width;
  now = malloc(bytes);
  next = calloc(bytes, 1);
  for (long place = 0; place < (long)Rows * Width; place++)
    now[place] = (double)(place % 1013);
  Forms[strtol(arguments[1], NULL, 10)]();
  printf("%lx\n", (unsigned long)(digest(now, bytes) ^ digest(next, bytes)));
  return 0;
}
