/* A nested-loop join. Each outer tuple is compared with all the inner ones, which are the start of
 * a mapped file. */
#include "mapped_input.h"

enum { TupleWords = 8, KeyValues = 4096 };

int main(int argc, char **argv) {
  requireArguments(argc, 3, "join FILE INNER_BYTES OUTER_TUPLES");
  const struct Words inner = mapWords(argv[1]);
  const long words = numberFrom(argv[2], 8, (long)inner.count * 8) / 8;
  const long outerTuples = positiveNumber(argv[3]);
  uint64_t matches = 0;
  for (long key = 0; key < outerTuples; key++)
    for (long tuple = 0; tuple < words; tuple += TupleWords)
      matches += inner.at[tuple] % KeyValues == (uint64_t)key % KeyValues;
  printf("%" PRIu64 "\n", matches);
  return 0;
}
