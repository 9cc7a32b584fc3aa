/* A wrong answer ends a benchmark program with a message and status 1. */
#ifndef PAGEHINT_BENCHMARKS_VERIFY_H
#define PAGEHINT_BENCHMARKS_VERIFY_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static inline void verify(int holds, const char *what) {
  if (!holds) {
    fprintf(stderr, "wrong answer: not true that %s\n", what);
    exit(1);
  }
}

static inline void verifyClose(const char *what, double value, double expected, double tolerance) {
  if (!(fabs(value - expected) <= tolerance * fabs(expected))) {
    fprintf(stderr, "wrong answer: %s is %.15g, not %.15g\n", what, value, expected);
    exit(1);
  }
}

#endif
