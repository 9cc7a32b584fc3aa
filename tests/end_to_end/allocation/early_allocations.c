// Allocations made while the program still fitted move to scratch, and leave the budget to later
// ones. Idle OpenMP workers do not prevent that. The untouched one moves only in a long run.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint-cc %flags -fopenmp %s -o %t.threads
// RUN: for program in %t %t.threads; do \
// RUN:   env OMP_NUM_THREADS=3 PAGEHINT_STATS=%t.json pagehint run --limit 128M -- $program && \
// RUN:   %expect %t.json 'allocations_migrated in (4, 5)' 'budget_bytes > 80 * MiB' || exit 1; done
#include "checks.h"

enum { EarlyCount = 5 };

int main(void) {
  const size_t earlyBytes = 22 * MIB + 40;
  char *early[EarlyCount];
  for (int index = 0; index < EarlyCount; index++)
    EXPECT((early[index] = calloc(earlyBytes, 1)) != NULL);
#pragma omp parallel for
  for (int index = 1; index < EarlyCount; index++)
    fillPattern(early[index], earlyBytes, index);

  const size_t lateBytes = 300 * MIB;
  void *late = malloc(lateBytes);
  EXPECT(late != NULL);
  fillPattern(late, lateBytes, 0);
  EXPECT(holdsPattern(late, lateBytes, 0));

  EXPECT(digest(early[0], earlyBytes) == 0);
  for (int index = 1; index < EarlyCount; index++)
    EXPECT(holdsPattern(early[index], earlyBytes, index));
  EXPECT((early[4] = realloc(early[4], 2 * earlyBytes)) != NULL);
  EXPECT(holdsPattern(early[4], earlyBytes, 4));
  for (int index = 0; index < EarlyCount; index++)
    free(early[index]);
  free(late);
  return 0;
}
