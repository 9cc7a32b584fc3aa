/* What the problems of the NAS Parallel Benchmarks share: their random numbers, their classes of
 * size, and checks of an answer. */
#ifndef PAGEHINT_BENCHMARKS_NAS_H
#define PAGEHINT_BENCHMARKS_NAS_H

#include "arrays.h"
#include "verify.h"

#include <ctype.h>
#include <string.h>

// NOLINTBEGIN(modernize-*, performance-enum-size): this is C, which one C++ baseline includes
enum { UsualSeed = 314159265 };

/* Multiplies by 5^13 modulo 2^46, and gives a number between 0 and 1. */
static inline double nextRandom(uint64_t *state) {
  *state = *state * 1220703125 & ((UINT64_C(1) << 46) - 1);
  return (double)(int64_t)*state * 0x1p-46;
}

enum { ClassCount = 5, NoClass = -1 };

/* The index of S, W, A, B or C, or NoClass for a size that is given as a number. */
static inline int classOf(const char *size) {
  static const char letters[] = "SWABC";
  if (isdigit((unsigned char)size[0]))
    return NoClass;
  const char *letter = strlen(size) == 1 ? strchr(letters, toupper((unsigned char)size[0])) : NULL;
  if (letter == NULL) {
    fprintf(stderr, "'%s' is neither a class (S, W, A, B or C) nor a number\n", size);
    exit(2);
  }
  return (int)(letter - letters);
}

static inline long powerOfTwo(const char *text, long least, long most) {
  const long value = numberFrom(text, least, most);
  if ((value & (value - 1)) != 0) {
    fprintf(stderr, "%ld is not a power of two\n", value);
    exit(2);
  }
  return value;
}
// NOLINTEND(modernize-*, performance-enum-size)

#endif
