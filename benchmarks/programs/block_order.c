/* Goes through an array in pieces of 2 MiB, step after step, and prints what each step has read
 * from the disk. The order is a sweep, one fixed shuffle, a new shuffle for each step, or single
 * words at random. */
#include "nas.h"

#include <sys/resource.h>

enum { BlockWords = 1 << 18, ProbesPerBlock = 50 };

static long readMebibytes(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_inblock / 2048;
}

static void shuffle(long *order, long count, uint64_t *state) {
  for (long i = count - 1; i > 0; i--) {
    const long other = (long)(nextRandom(state) * (double)(i + 1));
    const long kept = order[i];
    order[i] = order[other];
    order[other] = kept;
  }
}

int main(int argc, char **argv) {
  requireArguments(argc, 3, "block_order sweep|fixed|changing|words BLOCKS STEPS");
  const long blocks = positiveNumber(argv[2]);
  const long steps = positiveNumber(argv[3]);
  uint64_t *memory = NEW_ARRAY(uint64_t, (blocks + 1) * BlockWords);
  uint64_t *words = memory + -(uintptr_t)memory / sizeof *memory % BlockWords;
  long *order = NEW_ARRAY(long, blocks);
  uint64_t state = UsualSeed;
  for (long i = 0; i < blocks * BlockWords; i++)
    words[i] = (uint64_t)i * 31;
  for (long i = 0; i < blocks; i++)
    order[i] = i;

  uint64_t hash = 0;
  for (long step = 0; step < steps; step++) {
    const long readBefore = readMebibytes();
    if (strcmp(argv[1], "changing") == 0 || (strcmp(argv[1], "fixed") == 0 && step == 0))
      shuffle(order, blocks, &state);
    if (strcmp(argv[1], "words") == 0)
      for (long i = 0; i < blocks * ProbesPerBlock; i++)
        hash += words[(long)(nextRandom(&state) * (double)(blocks * BlockWords))];
    else
      for (long i = 0; i < blocks; i++)
        for (long word = 0; word < BlockWords; word++)
          hash = hash * 33 + words[order[i] * BlockWords + word];
    fprintf(stderr, "%ld\n", readMebibytes() - readBefore);
  }
  printf("%lu\n", (unsigned long)hash);
  free(memory);
  free(order);
  return 0;
}
