/* Goes down a mapped, row-major matrix one panel of columns at a time. */
#include "mapped_input.h"

int main(int argc, char **argv) {
  requireArguments(argc, 3, "panels FILE COLUMNS PANEL_COLUMNS");
  const struct Words matrix = mapWords(argv[1]);
  const long columns = positiveNumber(argv[2]);
  const long width = positiveNumber(argv[3]);
  const long rows = (long)matrix.count / columns;

  uint64_t hash = 0;
  for (long first = 0; first + width <= columns; first += width) {
    uint64_t sum = 0;
    for (long i = 0; i < rows; i++)
      for (long j = first; j < first + width; j++)
        sum += matrix.at[i * columns + j];
    hash = hash * 31 + sum;
  }
  printf("%" PRIu64 "\n", hash);
  return 0;
}
