/* Adds up the 64-bit words of a mapped file. */
#include "mapped_input.h"

int main(int argc, char **argv) {
  requireArguments(argc, 1, "scan FILE");
  const struct Words words = mapWords(argv[1]);
  uint64_t sum = 0;
  for (size_t i = 0; i < words.count; i++)
    sum += words.at[i];
  printf("%" PRIu64 "\n", sum);
  return 0;
}
