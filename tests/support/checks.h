/* What the test programs share. */
#ifndef PAGEHINT_TESTS_CHECKS_H
#define PAGEHINT_TESTS_CHECKS_H

// NOLINTBEGIN(modernize-*): C programs include this too
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define MIB ((size_t)1 << 20)

static inline void checkAt(int holds, const char *condition, int line) {
  if (!holds) {
    fprintf(stderr, "line %d: not true: %s\n", line, condition);
    _Exit(1);
  }
}

#define EXPECT(condition) checkAt(!!(condition), #condition, __LINE__)

/* A value that depends on the position, so that data in the wrong place is noticed. */
static inline uint64_t patternAt(size_t index, uint64_t seed) {
  return (index + seed) * 2654435761U;
}

__attribute__((noinline, unused)) static void fillPattern(void *memory, size_t bytes,
                                                          uint64_t seed) {
  uint64_t *words = (uint64_t *)memory;
  for (size_t index = 0; index < bytes / sizeof *words; index++)
    words[index] = patternAt(index, seed);
}

__attribute__((noinline, unused)) static int holdsPattern(const void *memory, size_t bytes,
                                                          uint64_t seed) {
  const uint64_t *words = (const uint64_t *)memory;
  uint64_t differences = 0;
  for (size_t index = 0; index < bytes / sizeof *words; index++)
    differences |= words[index] ^ patternAt(index, seed);
  return differences == 0;
}

__attribute__((noinline, unused)) static uint64_t digest(const void *memory, size_t bytes) {
  const unsigned char *data = (const unsigned char *)memory;
  uint64_t hash = 0;
  for (size_t index = 0; index < bytes; index++)
    hash = hash * 1099511628211U + data[index];
  return hash;
}
// NOLINTEND(modernize-*)

#endif
