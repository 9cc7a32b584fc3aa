/* Alternates between two ways of reading a mapped file: a loop over more than the memory, which
 * suits MRU, and repeated work on one tile after another, which suits LRU. */
#include "mapped_input.h"

enum { LineWords = 8, LoopPasses = 10, Tiles = 4, TilePasses = 6 };

static uint64_t passOver(const uint64_t *words, long count, int passes, uint64_t sum) {
  for (int pass = 0; pass < passes; pass++)
    for (long word = 0; word < count; word += LineWords)
      sum = (sum ^ words[word]) + 1;
  return sum;
}

int main(int argc, char **argv) {
  requireArguments(argc, 4, "phases FILE LOOP_BYTES TILE_BYTES ROUNDS");
  const struct Words file = mapWords(argv[1]);
  const long loopWords = numberFrom(argv[2], 8, (long)file.count * 8) / 8;
  const long tileWords = numberFrom(argv[3], 8, ((long)file.count - loopWords) / Tiles * 8) / 8;
  uint64_t sum = 0;
  for (long rounds = positiveNumber(argv[4]); rounds > 0; rounds--) {
    sum = passOver(file.at, loopWords, LoopPasses, sum);
    for (int tile = 0; tile < Tiles; tile++)
      sum = passOver(file.at + loopWords + tile * tileWords, tileWords, TilePasses, sum);
  }
  printf("%" PRIu64 "\n", sum);
  return 0;
}
