/* BUK, the NAS integer sort: ranks keys ten times by way of buckets, then sorts them. */
#include "buk_problem.h"

enum { Buckets = 1024 };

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
  const struct Problem problem = problemOf(argv[1]);
  const long count = problem.keys;
  const long keyLimit = problem.keyLimit;
  int *keys = NEW_ARRAY(int, count);
  int *grouped = NEW_ARRAY(int, count);
  int *ranks = NEW_ARRAY(int, keyLimit);
  uint64_t state = UsualSeed;
  for (long i = 0; i < count; i++)
    keys[i] = nextKey(&state, keyLimit);

  for (int round = 1; round <= Rounds; round++) {
    keys[round] = round;
    keys[round + Rounds] = (int)keyLimit - round;
    rankKeys(count, keyLimit, keys, grouped, ranks);
    for (int i = 0; i < Probes; i++)
      verifyRank(&problem.probes[i], round, ranks[keys[problem.probes[i].index]]);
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
