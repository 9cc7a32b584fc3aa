// Nests are deferred only while data is paged, and never against the user's word or where a signal
// cannot be held.
// RUN: pagehint-cc %flags %s -o %t
// DEFINE: %{run} = env PAGEHINT_STATS=%t.json PAGEHINT_MEMORY_LIMIT=24M
// RUN: %{run} %t
// RUN: %expect %t.json 'nests_deferred == 10' 'wavefronts == 1'
// RUN: %{run} PAGEHINT_MEMORY_LIMIT=1G %t
// RUN: %expect %t.json 'nests_deferred == 0'
// RUN: %{run} PAGEHINT_REORDER=off %t
// RUN: %expect %t.json 'nests_deferred == 0' 'prefetch_hints > 0'
// RUN: %{run} PAGEHINT_MODE=off %t
// RUN: %expect %t.json 'nests_deferred == 0'
// RUN: %{run} PAGEHINT_REORDER=force %t handler
// RUN: %expect %t.json 'nests_deferred == 0' 'refused_for_signals > 0'
// RUN: not env PAGEHINT_REORDER=always %t 2>&1 | grep 'PAGEHINT_REORDER="always".*on, off, force'
// RUN: pagehint-cc %flags -fno-pagehint-reorder -fno-pagehint-discard %s -o %t
// RUN: %{run} %t
// RUN: %expect %t.json 'nests_deferred == 0' 'prefetch_hints > 0'
#include "checks.h"

#include <signal.h>

static void ignore(int number) { (void)number; }

int main(int argc, char **argv) {
  (void)argv;
  if (argc > 1)
    signal(SIGRTMIN, ignore);
  const size_t count = 48 * MIB / sizeof(uint64_t);
  uint64_t *words = malloc(count * sizeof *words);
  fillPattern(words, count * sizeof *words, 0);
  for (int step = 0; step < 8; step++)
    for (size_t index = 0; index < count; index++)
      words[index] += patternAt(1, 0);
  EXPECT(holdsPattern(words, count * sizeof *words, 8));
  free(words);
  return 0;
}
