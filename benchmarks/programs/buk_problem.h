/* The keys that BUK sorts, and their published ranks. */
#ifndef PAGEHINT_BENCHMARKS_BUK_PROBLEM_H
#define PAGEHINT_BENCHMARKS_BUK_PROBLEM_H

#include "nas.h"

// NOLINTBEGIN(modernize-*, performance-enum-size): this is C, which one C++ baseline includes
enum { Rounds = 10, Probes = 5 };

/* A probe's published rank moves by one each round, up or down, after a delay. */
struct Probe {
  long index, rank;
  int direction, delay;
};

static const struct Problem {
  long keys, keyLimit;
  struct Probe probes[Probes];
} problems[ClassCount] = {
    {1L << 16,
     1L << 11,
     {{48427, 0, 1, 0},
      {17148, 18, 1, 0},
      {23627, 346, 1, 0},
      {62548, 64917, -1, 0},
      {4431, 65463, -1, 0}}},
    {1L << 20,
     1L << 16,
     {{357773, 1249, 1, 2},
      {934767, 11698, 1, 2},
      {875723, 1039987, -1, 0},
      {898999, 1043896, -1, 0},
      {404505, 1048018, -1, 0}}},
    {1L << 23,
     1L << 19,
     {{2112377, 104, 1, 1},
      {662041, 17523, 1, 1},
      {5336171, 123928, 1, 1},
      {3642833, 8288932, -1, 1},
      {4250760, 8388264, -1, 1}}},
    {1L << 25,
     1L << 21,
     {{41869, 33422937, -1, 0},
      {812306, 10244, 1, 0},
      {5102857, 59149, 1, 0},
      {18232239, 33135281, -1, 0},
      {26860214, 99, 1, 0}}},
    {1L << 27,
     1L << 23,
     {{44172927, 61147, 1, 0},
      {72999161, 882988, 1, 0},
      {74326391, 266290, 1, 0},
      {129606274, 133997595, -1, 0},
      {21736814, 133525895, -1, 0}}},
};

/* A size that is no class has no probes. */
static inline struct Problem problemOf(const char *size) {
  const int index = classOf(size);
  if (index != NoClass)
    return problems[index];
  const long keys = powerOfTwo(size, 1L << 14, 1L << 30);
  const struct Problem problem = {keys, keys / 16, {{0, 0, 0, 0}}};
  return problem;
}

/* Each key is the mean of four random numbers, so they crowd in the middle. */
static inline int nextKey(uint64_t *state, long keyLimit) {
  double sum = 0;
  for (int draw = 0; draw < 4; draw++)
    sum += nextRandom(state);
  return (int)((double)keyLimit / 4 * sum);
}

static inline void verifyRank(const struct Probe *probe, int round, long rank) {
  verify(probe->direction == 0 ||
             rank == probe->rank + (long)probe->direction * (round - probe->delay),
         "a key has its published rank");
}
// NOLINTEND(modernize-*, performance-enum-size)

#endif
