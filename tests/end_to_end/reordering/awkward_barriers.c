// No thread gets past a barrier to data that still lags: not by another copy of the barrier, not in
// a task, and not in another team.
// RUN: export PAGEHINT_MEMORY_LIMIT=48M OMP_WAIT_POLICY=passive
// RUN: pagehint-cc %flags -fopenmp -fverify-intermediate-code %s -o %t && %t
// RUN: pagehint-cc %flags -fopenmp -fverify-intermediate-code -DTASKS %s -o %t && %t
#include "checks.h"

#include <omp.h>
#include <unistd.h>

enum { Count = 6 << 20, Steps = 4 };

static inline __attribute__((always_inline)) void meet(void) {
#pragma omp barrier
}

/// No nest can wait past this.
static inline __attribute__((always_inline)) void touchFile(void) {
  EXPECT(fclose(fopen("/dev/null", "r")) == 0);
}

static void computeAndReport(double *one, double *other, double *history, long length) {
#pragma omp parallel num_threads(2)
  if (omp_get_thread_num() == 0) {
    for (int step = 0; step < Steps; step++) {
      usleep(20000);
      touchFile();
      meet();
      for (long place = 0; place < Count; place++)
        one[place] = other[place] + 1;
      meet();
      for (long place = 0; place < Count; place++)
        other[place] = one[place];
    }
  } else {
    for (int step = 0; step < Steps; step++) {
      for (long place = 0; place < length; place++)
        history[place] += step;
      meet();
      for (long place = 0; place < length; place++)
        history[place] /= 2;
      touchFile();
      meet();
      EXPECT(one[Count / 2] == step + 1);
    }
  }
}

#ifndef TASKS
static void countUp(double *grid, int threads) {
#pragma omp parallel num_threads(threads)
  for (int step = 0; step < 5 * Steps; step++) {
    const long own = omp_get_thread_num() + step;
    const long share = Count / threads;
    for (long place = 0; place < share; place++)
      grid[own % threads * share + place] += 1;
#pragma omp barrier
  }
}
#else
/// The late thread's nest has yet to run when it takes a task.
static void tally(double *const tallies[2]) {
#pragma omp parallel num_threads(2)
  {
    double *own = tallies[omp_get_thread_num()];
    usleep(100000 * omp_get_thread_num());
    for (long place = 0; place < Count; place++)
      own[place] = (double)(place % 2);
#pragma omp single
    for (int task = 0; task < 20; task++)
#pragma omp task
    {
      tallies[omp_get_thread_num()][Count / 2] += 1;
      usleep(20000);
    }
    for (long place = 0; place < Count; place++)
      own[place] *= 2;
  }
  EXPECT(tallies[0][Count / 2] + tallies[1][Count / 2] == 40);
}
#endif

int main(int count, char **arguments) {
  double *const grids[2] = {calloc(Count, sizeof(double)), calloc(Count, sizeof(double))};
  double *history = calloc(16L * count, sizeof *history);
  computeAndReport(grids[0], grids[1], history, 16L * count);
  free(history);

#ifndef TASKS
  omp_set_max_active_levels(2);
#pragma omp parallel num_threads(2)
  countUp(grids[omp_get_thread_num()], 2 + omp_get_thread_num());
  for (long place = 0; place < Count; place += 1001)
    EXPECT(grids[0][place] == 6 * Steps && grids[1][place] == 6 * Steps);
#else
  tally(grids);
#endif
  return arguments == NULL;
}
