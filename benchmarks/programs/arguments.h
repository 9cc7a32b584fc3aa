/* Argument and allocation checks that the benchmark programs share. */
#ifndef PAGEHINT_BENCHMARKS_ARGUMENTS_H
#define PAGEHINT_BENCHMARKS_ARGUMENTS_H

#include <stdio.h>
#include <stdlib.h>

static inline void requireArguments(int given, int needed, const char *usage) {
  if (given != needed + 1) {
    fprintf(stderr, "usage: %s\n", usage);
    exit(2);
  }
}

static inline long positiveNumber(const char *text) {
  char *end = NULL;
  const long value = strtol(text, &end, 10);
  if (*end != '\0' || value <= 0) {
    fprintf(stderr, "'%s' is not a positive number\n", text);
    exit(2);
  }
  return value;
}

static inline void require(int succeeded, const char *what) {
  if (!succeeded) {
    perror(what);
    exit(1);
  }
}

static inline double *allocateDoubles(long count) {
  double *values = malloc((size_t)count * sizeof *values);
  require(values != NULL, "malloc");
  return values;
}

#endif
