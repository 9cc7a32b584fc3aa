/* Argument and error checks that the benchmark programs share. */
#ifndef PAGEHINT_BENCHMARKS_ARGUMENTS_H
#define PAGEHINT_BENCHMARKS_ARGUMENTS_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

// NOLINTBEGIN(modernize-*, performance-enum-size): this is C, which one C++ baseline includes
static inline void requireArguments(int given, int needed, const char *usage) {
  if (given != needed + 1) {
    fprintf(stderr, "usage: %s\n", usage);
    exit(2);
  }
}

static inline long positiveNumber(const char *text) {
  char *end = NULL;
  errno = 0;
  const long value = strtol(text, &end, 10);
  if (*end != '\0' || value <= 0 || errno != 0) {
    fprintf(stderr, "'%s' is not a positive number\n", text);
    exit(2);
  }
  return value;
}

static inline long numberFrom(const char *text, long least, long most) {
  const long value = positiveNumber(text);
  if (value < least || value > most) {
    fprintf(stderr, "%s is not from %ld to %ld\n", text, least, most);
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
// NOLINTEND(modernize-*, performance-enum-size)

#endif
