// Usage: sweep_heap MEBIBYTES
//
// Allocates, writes and checks that much memory.
#include "checks.h"

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  // There are two, to show a warning that comes with each allocation.
  const size_t bytes = strtoul(argv[1], NULL, 10) * MIB / 2;
  void *first = malloc(bytes);
  void *second = malloc(bytes);
  EXPECT(first != NULL && second != NULL);
  fillPattern(first, bytes, 1);
  fillPattern(second, bytes, 2);
  EXPECT(holdsPattern(first, bytes, 1) && holdsPattern(second, bytes, 2));
  free(first);
  free(second);
  return 0;
}
