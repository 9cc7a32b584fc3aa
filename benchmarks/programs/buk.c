/* BUK, the NAS integer sort: ranks keys ten times by way of buckets, then sorts them. */
#include "nas.h"

enum { Rounds = 10, Buckets = 1024, Probes = 5 };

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

/* Each key is the mean of four random numbers, so they crowd in the middle. */
static void makeKeys(long count, long keyLimit, int *keys) {
  uint64_t state = UsualSeed;
  for (long i = 0; i < count; i++) {
    double sum = 0;
    for (int draw = 0; draw < 4; draw++)
      sum += nextRandom(&state);
    keys[i] = (int)((double)keyLimit / 4 * sum);
  }
}

/* Leaves in ranks[key] the number of keys below it, and the keys by bucket in `grouped`. */
static void rankKeys(long count, long keyLimit, const int *keys, int *grouped, int *ranks) {
  const int shift = __builtin_ctzl(keyLimit / Buckets);
  int ends[Buckets] = {0};
  for (long i = 0; i < count; i++)
    ends[keys[i] >> shift]++;
  for (int bucket = 0, total = 0; bucket < Buckets; bucket++) {
    const int size = ends[bucket];
    ends[bucket] = total;
    total += size;
  }
  for (long i = 0; i < count; i++)
    grouped[ends[keys[i] >> shift]++] = keys[i];

  memset(ranks, 0, keyLimit * sizeof *ranks);
  for (long i = 0; i < count; i++)
    ranks[grouped[i]]++;
  int below = 0;
  for (long key = 0; key < keyLimit; key++) {
    const int equal = ranks[key];
    ranks[key] = below;
    below += equal;
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 1, "buk CLASS|KEYS");
  const int class = classOf(argv[1]);
  const long count =
      class != NoClass ? problems[class].keys : powerOfTwo(argv[1], 1L << 14, 1L << 30);
  const long keyLimit = class != NoClass ? problems[class].keyLimit : count / 16;
  int *keys = NEW_ARRAY(int, count);
  int *grouped = NEW_ARRAY(int, count);
  int *ranks = NEW_ARRAY(int, keyLimit);
  makeKeys(count, keyLimit, keys);

  for (int round = 1; round <= Rounds; round++) {
    keys[round] = round;
    keys[round + Rounds] = (int)keyLimit - round;
    rankKeys(count, keyLimit, keys, grouped, ranks);
    for (int i = 0; class != NoClass && i < Probes; i++) {
      const struct Probe *probe = &problems[class].probes[i];
      verify(ranks[keys[probe->index]] ==
                 probe->rank + (long)probe->direction * (round - probe->delay),
             "a key has its published rank");
    }
  }

  for (long i = 0; i < count; i++)
    keys[ranks[grouped[i]]++] = grouped[i];
  long descents = 0;
  uint64_t checksum = 0;
  for (long i = 1; i < count; i++) {
    descents += keys[i] < keys[i - 1];
    checksum += (uint64_t)keys[i] * i;
  }
  verify(descents == 0, "the keys are in order");
  printf("%lu\n", (unsigned long)checksum);
  free(keys);
  free(grouped);
  free(ranks);
  return 0;
}
