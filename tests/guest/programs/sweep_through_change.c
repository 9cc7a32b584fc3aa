// Usage: sweep_through_change STARTED CHANGED
//
// Makes the file STARTED once memory is full, and sweeps until after the file CHANGED appears.
#include "checks.h"

#include <fcntl.h>
#include <unistd.h>

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  const size_t bytes = 96 * MIB;
  void *data = malloc(bytes);
  EXPECT(data != NULL);
  uint64_t seed = 0;
  fillPattern(data, bytes, seed);
  EXPECT(close(creat(argv[1], 0600)) == 0);
  // Writing makes the kernel find dirty pages when it has to take memory back.
  do
    fillPattern(data, bytes, ++seed);
  while (access(argv[2], F_OK) != 0);
  EXPECT(holdsPattern(data, bytes, seed));
  free(data);
  return 0;
}
