/* Random numbers for the harnesses, which are the same in every build of a program. */
#ifndef PAGEHINT_TESTS_RANDOM_CASES_H
#define PAGEHINT_TESTS_RANDOM_CASES_H

#include <stdint.h>

static uint64_t seed;

static inline uint64_t randomBits(void) {
  seed = seed * 6364136223846793005U + 1442695040888963407U;
  return seed;
}

static inline int below(int end) { return (int)((randomBits() >> 33) % end); }

#endif
