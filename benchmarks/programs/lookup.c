/* Looks up random words of a mapped file, through an array of indices. */
#include "mapped_input.h"

int main(int argc, char **argv) {
  requireArguments(argc, 2, "lookup FILE COUNT");
  const struct Words table = mapWords(argv[1]);
  const long count = positiveNumber(argv[2]);
  size_t *indices = malloc(count * sizeof *indices);
  require(indices != NULL, "malloc");
  uint64_t state = 1;
  for (long i = 0; i < count; i++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    indices[i] = (state >> 24) % table.count;
  }

  uint64_t sum = 0;
  for (long i = 0; i < count; i++)
    sum += table.at[indices[i]];
  printf("%" PRIu64 "\n", sum);
  free(indices);
  return 0;
}
