// A program that crashes leaves its mapped file as a plain build does. That holds for its sweeps,
// for a count that it stores after sweeps of private memory, and for scattered stores.
// RUN: pagehint-cc %flags %s -o %t
// RUN: clang %flags %s -o %t.plain
// RUN: ulimit -c 0
// DEFINE: %{run} = env PAGEHINT_STATS=%t.json PAGEHINT_MEMORY_LIMIT=24M
// RUN: for shape in sweeps count scatter; do echo $shape && \
// RUN:   not --crash %t.plain $shape %t.expected crash && \
// RUN:   not --crash %{run} %t $shape %t.data crash && cmp %t.expected %t.data && \
// RUN:   not --crash %{run} PAGEHINT_REORDER=force %t $shape %t.data crash && \
// RUN:   cmp %t.expected %t.data && \
// RUN:   %{run} %t $shape %t.data finish && cp %t.json %t.$shape || exit 1; done
// RUN: %expect %t.sweeps 'nests_deferred == 0' 'refused_for_shared_memory >= 6'
// RUN: %expect %t.count 'nests_deferred >= 6' 'refused_for_shared_memory >= 5'
// RUN: %expect %t.scatter 'stores_logged == 0' 'refused_for_shared_memory == 1'
// RUN: rm %t.data %t.expected
#include "checks.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { Words = 4 << 20, Steps = 6, FatalStep = 4, Stores = 1 << 15 };

struct State {
  uint64_t steps;
  uint64_t words[Words];
};

__attribute__((noinline)) static void sweep(struct State *state, uint64_t *words,
                                            const uint64_t *const *increments, size_t steps) {
  for (size_t step = 0; step < steps; step++) {
    const uint64_t increment = *increments[step];
    for (size_t index = 0; index < Words; index++)
      words[index] = 3 * words[index] + increment;
    state->steps = step + 1;
  }
}

__attribute__((noinline)) static void add(uint64_t *words, const uint64_t *input) {
  for (size_t index = 0; index < Words; index++)
    words[index] += input[index];
}

// The fault is in a nest that writes only private memory, so it is the count that must not pass it.
__attribute__((noinline)) static void sweepInputs(struct State *state, uint64_t *words,
                                                  const uint64_t *const *inputs, size_t steps) {
  for (size_t step = 0; step < steps; step++) {
    add(words, inputs[step]);
    state->steps = step + 1;
  }
}

__attribute__((noinline)) static void scatter(uint64_t *words, const uint32_t *places,
                                              size_t stores) {
  for (size_t index = 0; index < stores; index++)
    words[places[index]] = index;
}

static void *mapPrivate(size_t bytes) {
  return mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 4);
  const int crashes = strcmp(argv[3], "crash") == 0;
  const int file = open(argv[2], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(ftruncate(file, sizeof(struct State)) == 0);
  struct State *state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  const uint64_t *closed =
      mmap(NULL, sizeof state->words, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const uint64_t one = 1;
  const int isCount = strcmp(argv[1], "count") == 0;
  const uint64_t *inputs[Steps];
  for (size_t step = 0; step < Steps; step++)
    inputs[step] = isCount ? state->words : &one;
  if (crashes)
    inputs[FatalStep] = closed;
  volatile size_t steps = Steps;

  if (strcmp(argv[1], "sweeps") == 0) {
    sweep(state, state->words, inputs, steps);
  } else if (isCount) {
    sweepInputs(state, mapPrivate(sizeof state->words), inputs, steps);
  } else {
    uint32_t *places = mapPrivate(2 * sizeof *places * Stores);
    for (size_t index = 0; index < Stores; index++)
      places[index] = patternAt(index, 0) % (Words / 512) / 64 * 64 * 512;
    EXPECT(mprotect(places + Stores, Stores * sizeof *places, PROT_NONE) == 0);
    scatter(state->words, places, Stores + crashes);
  }
  return 0;
}
